import {Graph} from '../../../src/model/graph.js';
import {FLOAT, jsonOfSizes} from '../../../src/model/node.js';
import {addUniform, fakeQuantize, gridOfRange} from '../../../src/model/quantization.js';

/** A float value on a grid. Its shape leaves out the batch, which is open. */
export interface Image {
  ref: string;
  shape: number[];
  grid;
}

export const sizeOf = (shape: number[]) => shape.reduce((size, extent) => size * extent, 1);

/** Builds a graph with fake quantization from seeded choices. Its values stay near 1, so that few are clamped. */
export class Builder {
  readonly graph = new Graph();
  readonly inputs: {name: string; shape: number[]}[] = [];
  readonly images: Image[] = [];
  private state: number;

  constructor(seed: number) {
    this.state = Math.imul(seed + 1, 0x9e3779b1) | 1;
    this.graph.origin = 'random';
  }

  random() {
    this.state ^= this.state << 13;
    this.state ^= this.state >>> 17;
    this.state ^= this.state << 5;
    return (this.state >>> 0) / 2 ** 32;
  }

  int(min: number, max: number) {
    return min + Math.floor(this.random() * (max - min + 1));
  }

  pick<T>(...choices: T[]) {
    return choices[this.int(0, choices.length - 1)];
  }

  list(count: number, min: number, max: number) {
    return Array.from({length: count}, () => min + this.random() * (max - min));
  }

  floats(shape: number[], min = -1, max = 1) {
    return this.graph.floats(this.list(sizeOf(shape), min, max), shape);
  }

  grid() {
    return gridOfRange([this.pick(0, -1, -4 * this.random()), 1 + 3 * this.random()], this.pick(8, 8, 8, 8, 5));
  }

  /** Levels and their quantization, for sums over `depth` values. */
  kernel(shape: number[], perChannel = this.pick(true, true, false)) {
    const count = perChannel ? shape.at(-1) : 1;
    // Each of these bounds admits the relaxed dot product on more engines.
    const bound = this.pick(129, 128, 65);
    const levels = Int8Array.from(this.list(sizeOf(shape), -bound, Math.min(bound, 128)));
    const scales = Float32Array.from(
      this.list(count, 0.3, 1),
      size => size / 64 / Math.sqrt(sizeOf(shape.slice(0, -1))),
    );
    const zeroPoints = Int32Array.from(this.pick(0, 0, 1) ? this.list(count, -9, 9) : [0]);
    const quantization = {scales, zeroPoints, axis: perChannel ? shape.length - 1 : -1, min: -128, max: 127};
    return {ref: this.graph.int8s(levels, shape), quantization};
  }

  floatKernel(shape: number[]) {
    const {ref, quantization} = this.kernel(shape);
    const kernel = addUniform(this.graph, 'UniformDequantize', [ref], [quantization]);
    this.graph.shapes.set(kernel, shape);
    return kernel;
  }

  input(shape: number[]) {
    const name = this.graph.add('Placeholder', [], {dtype: FLOAT, shape: {shape: jsonOfSizes([null, ...shape])}});
    this.inputs.push({name, shape});
    return this.quantized(name, shape);
  }

  quantized(x: string, shape: number[], grid = this.grid()) {
    return this.keep(fakeQuantize(this.graph, x, grid), shape, grid);
  }

  keep(ref: string, shape: number[], grid): Image {
    this.graph.shapes.set(ref, [-1, ...shape]);
    this.images.push({ref, shape, grid});
    return this.images.at(-1);
  }

  finish(...outputs: string[]) {
    const names = outputs.map(ref => this.graph.add('Identity', [ref]));
    for (const name of names) this.graph.outputs.add(name);
    this.graph.prune();
    const entries = (prefix: string, list: string[]) =>
      Object.fromEntries(list.map((name, i) => [`${prefix}${i}`, {name: `${name}:0`}]));
    const inputNames = this.inputs.map(({name}) => name);
    const signature = {inputs: entries('in', inputNames), outputs: entries('out', names)};
    return {graph: this.graph, description: {signature, modelTopology: {versions: {producer: 1}}}};
  }
}
