// Random graphs whose levels and weights have up to 16 bits.
import {addUniform, gridOfRange, WIDE} from '../../../src/model/quantization.js';
import {plainWeight} from '../../../src/model/weights.js';
import {Builder, type Image, sizeOf} from './builder.js';
import {INTEGER_LAYERS} from './layers.js';
import {bothForms} from './random_graph.js';

const SAME = {strides: [1, 1, 1, 1], dilations: [1, 1, 1, 1], padding: 'SAME'};

export class WideBuilder extends Builder {
  /** The widths that a grid is drawn from. */
  constructor(
    seed: number,
    private readonly widths = [16, 16, 12, 8],
  ) {
    super(seed);
  }

  grid() {
    return gridOfRange([this.pick(0, -1, -4 * this.random()), 1 + 3 * this.random()], this.pick(...this.widths));
  }

  floatKernel(shape: number[], axis = shape.length - 1) {
    // Between two grids of bytes, only a kernel of bytes is lowered.
    const top = 2 ** (this.widths.includes(8) ? 7 : this.pick(7, 9, 11, 13, 15)) - 1;
    const size = Math.sqrt(sizeOf(shape) / shape[axis]);
    const scales = Float32Array.from(this.list(shape[axis], 0.6, 2), share => share / top / size);
    return this.storedKernel(this.list(sizeOf(shape), -top, top + 0.99), shape, scales, axis);
  }

  storedKernel(levels: number[], shape: number[], scales: Float32Array, axis = shape.length - 1) {
    const stored = this.graph.addWeight(plainWeight(Int32Array.from(levels), shape));
    const [min, max] = levels.every(level => Math.abs(level) < 128) ? [-128, 127] : [-32768, 32767];
    const quantization = {scales, zeroPoints: Int32Array.of(0), axis, min, max};
    const kernel = addUniform(this.graph, 'UniformDequantize', [stored], [quantization]);
    this.graph.shapes.set(kernel, shape);
    return kernel;
  }
}

function transposed(b: WideBuilder, {ref, shape}: Image) {
  const {graph} = b;
  const [taps, strides] = [0, 1].map(() => [b.int(1, 4), b.int(1, 3)]);
  const outShape = [shape[0] * strides[0], shape[1] * strides[1], b.pick(1, 8, 11)];
  const batch = graph.add('Slice', [graph.add('Shape', [ref]), graph.ints([0]), graph.ints([1])]);
  const sizes = graph.add('ConcatV2', [batch, graph.ints(outShape), graph.ints([0], [])], {N: 2});
  const kernel = b.floatKernel([...taps, outShape[2], shape[2]], 2);
  const y = graph.add('Conv2DBackpropInput', [sizes, kernel, ref], {strides: [1, ...strides, 1], padding: 'SAME'});
  graph.shapes.set(y, [-1, ...outShape]);
  return b.quantized(y, outShape);
}

/** From floats to floats, as the quantizer writes a product when it has no data. */
function ofFloats(b: WideBuilder, {ref, shape}: Image) {
  const {graph} = b;
  const form = b.pick('Conv2D', 'DepthwiseConv2dNative', 'MatMul');
  const taps = [b.int(1, 3), b.int(1, 3)];
  const features = form === 'DepthwiseConv2dNative' ? shape[2] : b.pick(1, 8, 19);
  const rows = form === 'MatMul' ? graph.add('Reshape', [ref, graph.ints([-1, shape[2]])]) : ref;
  const floats = graph.add('ReverseV2', [rows, graph.ints([1])]);
  const kernel = {
    Conv2D: () => b.floatKernel([...taps, shape[2], features]),
    DepthwiseConv2dNative: () => b.floatKernel([...taps, shape[2], 1], 2),
    MatMul: () => b.floatKernel([shape[2], features]),
  }[form]();
  const attributes = form === 'MatMul' ? {} : SAME;
  const sums = graph.add(form, [floats, kernel], {...attributes, [WIDE]: true});
  const outShape = [shape[0], shape[1], features];
  const y = graph.add('Reshape', [graph.add('BiasAdd', [sums, b.floats([features])]), graph.ints([-1, ...outShape])]);
  const result = graph.add(b.pick('Relu6', 'Identity'), [y]);
  return b.pick(0, 1) ? b.quantized(result, outShape) : {ref: result, shape: outShape, grid: undefined};
}

/** A ReLU6 whose channels were scaled, so that each has its own bound. */
function ceilings(b: WideBuilder, {ref, shape}: Image) {
  const {graph} = b;
  const isDepthwise = b.pick(true, false);
  const features = isDepthwise ? shape[2] : b.pick(3, 8, 19);
  const kernel = isDepthwise ? b.floatKernel([3, 3, features, 1], 2) : b.floatKernel([1, 1, shape[2], features]);
  const sums = graph.add(isDepthwise ? 'DepthwiseConv2dNative' : 'Conv2D', [ref, kernel], {...SAME, [WIDE]: true});
  const capped = graph.add('Minimum', [graph.add('Relu', [sums]), b.floats([features], 0.1, 1.5)]);
  return b.quantized(capped, [shape[0], shape[1], features]);
}

/** These are TensorFlow's integer ops, which take only bytes. */
const ON_BYTES = ['transposed', 'dot', 'hybrid', 'integerSum'];

export const WIDE_LAYERS = {
  ...Object.fromEntries(Object.entries(INTEGER_LAYERS).filter(([name]) => !ON_BYTES.includes(name))),
  transposed,
  ofFloats,
  ceilings,
};

/**
 * With a `layer`, the graph is that one alone, on any mix of widths. A longer one has 16 bits throughout, so that a
 * level that rounds the other way stays small. `tolerance` is how far two forms of it may be apart.
 */
export function randomWideGraph(seed: number, layer?: string, scale = 1) {
  const b = new WideBuilder(seed, layer && seed % 2 ? undefined : [16]);
  let last = b.input([b.int(1, 12 * scale), b.int(1, 12 * scale), b.pick(1, 3, 8, 16, b.int(2, 20 * scale))]);
  for (let count = layer ? 1 : b.int(3, 8); count > 0; count--) {
    const small = b.images.filter(image => sizeOf(image.shape) <= 3000 * scale ** 3);
    const source = small.includes(last) ? last : b.pick(...small);
    last = (WIDE_LAYERS[layer] ?? b.pick(...Object.values(WIDE_LAYERS)))(b, source);
  }
  const step = Math.max(...b.images.slice(1).map(({grid}) => grid.scale), 0);
  // A value may pass two roundings in one layer. Floats are first rounded to 16 bits of their range.
  const tolerance = !layer
    ? 2e-3
    : (layer === 'gate' || layer === 'residual' ? 6 : 1.01) * step + (layer === 'ofFloats' ? 2e-4 : 0);
  return {...bothForms(b, [last.ref], b.pick(1, 1, 2, 3)), tolerance};
}

const SIGNED = {scale: 2 ** -15, zeroPoint: 0, min: -32768, max: 32767};
const UNSIGNED = {scale: 2 ** -16, zeroPoint: -32768, min: -32768, max: 32767};

/**
 * A product of the largest levels and the largest weights. Feature `f` has the sign of channel `c` where bit `f` of
 * `c + 1` is set, but the first is all positive and the second all negative.
 */
function extremeProduct(b: WideBuilder, grid, shape: number[], kernel: number[], top: number, op = 'Conv2D') {
  const {graph} = b;
  const x = b.quantized(b.input(shape).ref, shape, grid);
  const isDepthwise = op !== 'Conv2D';
  const features = kernel[isDepthwise ? 2 : 3];
  const signOf = (row: number, feature: number) =>
    feature < 2 ? 1 - 2 * feature : (row + 1) & (1 << feature) ? 1 : -1;
  const levels = Array.from({length: sizeOf(kernel)}, (_, i) => top * signOf(Math.floor(i / features), i % features));
  const scales = new Float32Array(features).fill(features / top / sizeOf(kernel));
  const weights = b.storedKernel(levels, kernel, scales, isDepthwise ? 2 : 3);
  const y = graph.add(op, [x.ref, weights], SAME);
  return b.quantized(y, [shape[0], shape[1], features], {...SIGNED, scale: 2 ** -14}).ref;
}

function extremeAverage(b: WideBuilder, shape: number[], average: (x: string) => string) {
  return b.quantized(average(b.quantized(b.input(shape).ref, shape, UNSIGNED).ref), [], UNSIGNED).ref;
}

const EXTREMES: Record<string, (b: WideBuilder) => string> = {
  'bytes by 16-bit levels': b => extremeProduct(b, UNSIGNED, [2, 3, 130], [3, 3, 130, 9], 127),
  '12 bits, where the tile just holds the sum': b => extremeProduct(b, SIGNED, [3, 3, 32], [1, 1, 32, 8], 2047),
  '12 bits, one channel past that': b => extremeProduct(b, SIGNED, [3, 3, 33], [1, 1, 33, 8], 2047),
  '12 bits, from a zero point at one end': b => extremeProduct(b, UNSIGNED, [3, 3, 17], [1, 1, 17, 8], 2047),
  '16 bits by 16 bits': b => extremeProduct(b, SIGNED, [3, 7, 21], [3, 3, 21, 11], 32767),
  '16 bits by 16 bits, from a zero point at one end': b => extremeProduct(b, UNSIGNED, [3, 7, 8], [2, 3, 8, 8], 32767),
  'a depthwise window': b => extremeProduct(b, UNSIGNED, [6, 7, 9], [5, 5, 9, 1], 32767, 'DepthwiseConv2dNative'),
  'a mean of 70,000 values': b => extremeAverage(b, [250, 280, 1], x => b.graph.add('Mean', [x, b.graph.ints([1, 2])])),
  'a resize with the finest weights': b =>
    extremeAverage(b, [2, 2, 1], x =>
      b.graph.add('ResizeBilinear', [x, b.graph.ints([256, 256])], {half_pixel_centers: true}),
    ),
};

/** Three images: at the highest level, at the lowest, and at either. */
export const EXTREME_GRAPHS = Object.entries(EXTREMES).map(([name, build]) => ({
  name,
  make() {
    const b = new WideBuilder(1, [16]);
    const graph = bothForms(b, [build(b)], 3);
    const [{values}] = graph.inputs;
    values.forEach((value, i) => (values[i] = [9, -9, value > 0.5 ? 9 : -9][Math.floor((3 * i) / values.length)]));
    return {...graph, tolerance: 1.01 * 2 ** -14};
  },
}));
