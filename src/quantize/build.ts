// Writes a placement into a copy of the float graph.
import {levelOf} from '../../kernels/program/levels.js';
import type {Grid} from '../../kernels/program/steps.js';
import type {Graph} from '../model/graph.js';
import {addHybridProduct, addIntegerProduct} from '../model/integer_products.js';
import type {Ref} from '../model/node.js';
import {addClamp} from '../model/operands.js';
import {fuse, fuseFloatLayers, lower} from '../model/pipeline.js';
import {dequantize, fakeQuantize, quantize} from '../model/quantization.js';
import {passingInputs} from './equalize.js';
import type {Joint, Layer, ProductLayer} from './layers.js';
import type {Placement, Placer} from './placement.js';
import type {Roundings} from './rounding.js';

/** A value as integer layers have it: with its gains, and on a grid unless arithmetic goes on with it. */
interface Scaled {
  ref: Ref;
  grid?: Grid;
}

export class Builder {
  readonly graph: Graph;
  /** The error of each integer product's weights. */
  readonly weightErrors = new Map<Layer, number>();
  private readonly scaled = new Map<Ref, Scaled>();
  private readonly kernels = new Map<Int8Array, Ref>();

  constructor(
    private readonly placer: Placer,
    private readonly placement: Placement,
    private readonly roundings: Roundings,
  ) {
    const graph = (this.graph = placer.graph.clone());
    for (const layer of placement.modes.keys()) this.write(layer);
    graph.prune();
    lower(graph);
    fuse(graph);
    fuseFloatLayers(graph);
  }

  /** The node keeps its name and its meaning, for whatever reads it in float. */
  private write(layer: Layer): void {
    const {graph} = this;
    const {name} = layer.end;
    const isHybrid = this.placement.modes.get(layer) === 'hybrid';
    let result!: Scaled;
    graph.replace(graph.nodes.get(name)!, () => {
      result = layer.kind === 'product' ? this.product(layer, isHybrid) : this.joint(layer);
      return isHybrid ? result.ref : this.times(result.ref, name, -1);
    });
    if (!isHybrid) this.keep(name, {...result, ref: this.roundings.gainsOf(name) ? result.ref : name});
  }

  private keep(name: Ref, scaled: Scaled): Scaled {
    const shapes = this.graph.readersOf(name).filter(reader => reader.is('Shape'));
    this.graph.redirect(shapes, name, scaled.ref);
    this.scaled.set(name, scaled);
    return scaled;
  }

  /** Applies the gains of the value `name`, or with a power of -1 takes them off. */
  private times(x: Ref, name: Ref, power: number): Ref {
    const gains = this.roundings.gainsOf(name);
    return gains ? this.graph.add('Mul', [x, this.graph.floats(gains.map(gain => gain ** power))]) : x;
  }

  private onGrid(x: Ref, name: Ref): Scaled {
    const {grid} = this.roundings.rangeOf(name);
    return {ref: fakeQuantize(this.graph, x, grid), grid};
  }

  private read(name: Ref): Scaled {
    return this.scaled.get(name) ?? this.keep(name, this.onGrid(this.times(name, name, 1), name));
  }

  private product(layer: ProductLayer, isHybrid: boolean): Scaled {
    const {graph, roundings} = this;
    const {chain, clamp, end, inputs} = layer;
    const {levels, scales, biases, error} = roundings.kernelOf(layer);
    if (!this.kernels.has(levels)) this.kernels.set(levels, graph.int8s(levels, chain.product.shape));
    const kernel = {levels: this.kernels.get(levels)!, scales, zeroPoints: [0]};
    this.weightErrors.set(layer, error);
    if (isHybrid) {
      const followsInteger = this.placement.modes.get(this.placer.all.get(inputs[0])!) === 'integer';
      const x = followsInteger ? this.read(inputs[0]).ref : inputs[0];
      return {ref: addHybridProduct(graph, {...chain, biases}, kernel, x, y => addClamp(graph, {...clamp, x: y}))};
    }
    const [x, {grid}, gains] = [this.read(inputs[0]), roundings.rangeOf(end.name), roundings.gainsOf(end.name)];
    const scaledChain = {...chain, biases: biases.map((bias, feature) => bias * (gains?.[feature] ?? 1))};
    const output = {...grid, min: levelOf(clamp.min, grid), max: levelOf(clamp.max, grid)};
    const given = graph.producer(x.ref, 'UniformDequantize')?.inputs[0] ?? quantize(graph, x.ref, x.grid!);
    return {ref: dequantize(graph, addIntegerProduct(graph, scaledChain, kernel, given, x.grid!, output), grid), grid};
  }

  private joint(layer: Joint): Scaled {
    const {op, inputs, attr, name} = layer.end;
    const passing = passingInputs(this.placer, layer);
    const operands = inputs.map(ref => {
      if (!layer.inputs.includes(ref)) return ref;
      return passing?.includes(ref) ? this.read(ref).ref : this.times(this.read(ref).ref, ref, -1);
    });
    const plain = this.graph.add(op, operands, attr);
    const ref = passing ? plain : this.times(plain, name, 1);
    if (this.placement.grids.has(name) || ref !== plain) return this.onGrid(ref, name);
    return {ref, grid: layer.kind === 'move' ? this.read(layer.inputs[0]).grid : undefined};
  }
}
