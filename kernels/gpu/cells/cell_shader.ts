import type {DataType, TensorInfo} from '@tensorflow/tfjs-core';
import type {Shaped} from '../../shared/kernel_spec.js';
import type {Gpu, Shader} from '../shader.js';
import {int} from '../shader.js';
import {BYTES_OF, type Cells, layoutOf, PIXELS} from './layout.js';

/** Any further numbers are written into the code. */
const MOST_UNIFORMS = 64;

/** WebGPU binds eight buffers: these, two tables and the result. */
const MOST_OPERANDS = 5;

/**
 * Collects what one shader reads. Sizes and scales become uniforms, so that layers of one kind share a
 * compiled shader whatever their shapes.
 */
export class CellShader {
  private readonly cells: Record<string, TensorInfo> = {};
  private readonly sizes: number[] = [];
  private helpers = BYTES_OF;

  constructor(
    private readonly gpu: Gpu,
    private readonly inputs: Shader['inputs'] = {},
  ) {}

  int(value: number): string {
    return this.sizes.length < MOST_UNIFORMS ? `sizes[${this.sizes.push(value) - 1}]` : int(value);
  }

  float(value: number): string {
    return `intBitsToFloat(${this.int(new Int32Array(Float32Array.of(value).buffer)[0])})`;
  }

  /** Adds functions that the code may call, unless it has them already. */
  define(...helpers: string[]): void {
    for (const helper of helpers) if (!this.helpers.includes(helper)) this.helpers += helper;
  }

  /** Defines `<name>Cell(index)`. */
  bind(name: string, tensor: TensorInfo): void {
    this.cells[name] = tensor;
  }

  /**
   * Defines `x0Pixel(pixel, quad)` and `x0Level(index)` for the first operand, and so on. They take flat indices,
   * and give signed levels, or a wide cell's values.
   */
  read(...operands: Cells[]): void {
    const tensors = operands.map(({tensor}) => tensor);
    const joined = operands.length > MOST_OPERANDS ? join(this.gpu, tensors) : undefined;
    let start = 0;
    operands.forEach((operand, i) => {
      const {columns, channels, quads, across, count} = layoutOf(operand);
      const name = `x${i}`;
      const source = joined ? 'joined' : `x${i}`;
      const perLine = this.int(columns);
      const perPixel = this.int(channels);
      const type = operand.tensor.dtype === 'int32' ? 'int' : 'float';
      const at = `${joined ? start : 0} + (line * ${this.int(across)} + place) * ${this.int(quads)} + quad`;
      const cell = `${source}Cell(${at})`;
      this.bind(source, joined ?? operand.tensor);
      this.define(`
        ${type === 'int' ? 'ivec4' : 'vec4'} ${name}Pixel(int pixel, int quad) {
          int line = pixel / ${perLine};
          int column = pixel - line * ${perLine};
          int place = column / ${operand.width};
          return ${operand.width > 1 ? `bytesOf(${cell}, column - place * ${PIXELS}) - 128.0` : cell};
        }
        ${type} ${name}Level(int index) {
          int pixel = index / ${perPixel};
          int channel = index - pixel * ${perPixel};
          return ${name}Pixel(pixel, channel / 4)[channel & 3];
        }`);
      start += count;
    });
  }

  /** Runs `body`, which returns the cell of `line`, `place` along it and `quad`. */
  runCells(shape: number[], width: number, body: string, dtype: DataType = 'float32'): Cells {
    const {quads, across, count} = layoutOf({shape, width});
    const perPlace = this.int(quads);
    const perLine = this.int(across);
    const code = `${dtype === 'int32' ? 'ivec4' : 'vec4'} computeCell(int cell) {
        int spot = cell / ${perPlace};
        int quad = cell - spot * ${perPlace};
        int line = spot / ${perLine};
        int place = spot - line * ${perLine};
        ${body}
      }`;
    return {tensor: this.gpu.runCells(this.shader(code, {shape: [count, 4], dtype})), shape, width};
  }

  /** Runs `body`, which returns the signed levels of a flat `pixel` and a `quad`, or with `width` 1 any values. */
  runPixels(shape: number[], body: string, width = PIXELS): Cells {
    const columns = this.int(layoutOf({shape, width}).columns);
    this.define(`vec4 computePixel(int pixel, int quad) { ${body} }`);
    if (width === 1) return this.runCells(shape, width, `return computePixel(line * ${columns} + place, quad);`);
    // The clamp keeps whatever lies in a lane past the last channel out of its neighbours' bytes.
    const pack = `
      vec4 bytes = vec4(0.0);
      for (int column = min(place * ${PIXELS} + ${PIXELS}, ${columns}) - 1; column >= place * ${PIXELS}; column--) {
        bytes = bytes * 256.0 + clamp(computePixel(line * ${columns} + column, quad) + 128.0, vec4(0.0), vec4(255.0));
      }
      return bytes;`;
    return this.runCells(shape, width, pack);
  }

  /** The same with a `body` that returns one float, for a flat `index`. */
  runElements(shape: number[], body: string, width = PIXELS): Cells {
    const channels = this.int(layoutOf({shape, width}).channels);
    this.define(`float computeElement(int index) { ${body} }`);
    const gather = `
      vec4 values = vec4(0.0);
      for (int lane = 0; lane < min(4, ${channels} - quad * 4); lane++) {
        values[lane] = computeElement(pixel * ${channels} + quad * 4 + lane);
      }
      return values;`;
    return this.runPixels(shape, gather, width);
  }

  /** Gives an ordinary tensor. `value` is an expression of its flat `index`. */
  runTensor(output: Shaped, value: string): TensorInfo {
    const type = output.dtype === 'int32' ? 'int' : 'float';
    return this.gpu.run(this.shader(`${type} compute(int index) { return ${value}; }`, output));
  }

  private shader(code: string, output: Shaped): Shader {
    return {inputs: this.inputs, cells: this.cells, sizes: this.sizes, output, code: this.helpers + code};
  }
}

/** Copies tensors of cells end to end, since a shader binds only a few. */
export function join(gpu: Gpu, tensors: TensorInfo[]): TensorInfo {
  if (tensors.length === 1) return tensors[0];
  const half = tensors.length >> 1;
  const head = join(gpu, tensors.slice(0, half));
  const tail = join(gpu, tensors.slice(half));
  return gpu.runCells({
    inputs: {},
    cells: {head, tail},
    sizes: [head.shape[0]],
    output: {shape: [head.shape[0] + tail.shape[0], 4], dtype: 'float32'},
    code: `vec4 computeCell(int cell) {
      if (cell < sizes[0]) { return headCell(cell); }
      return tailCell(cell - sizes[0]);
    }`,
  });
}
