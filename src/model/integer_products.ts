// Writes products in TensorFlow's quantized ops, or marked as wide.
import type {Grid} from '../../kernels/program/steps.js';
import {INT32_MAX, INT32_MIN} from '../../kernels/shared/checks.js';
import {clamp} from '../../kernels/shared/float32.js';
import {channelsLastBytes} from '../nodes/dimension_numbers.js';
import type {Chain} from './chains.js';
import type {Graph} from './graph.js';
import {addSizeOnAxis} from './moves.js';
import type {Attributes, Ref} from './node.js';
import {arranged, MATRIX_OPS, type Product} from './float_products.js';
import {addUniform, perTensor, type Quantization, WIDE} from './quantization.js';
import {plainWeight} from './weights.js';

/** A kernel's integers in the order of its product's shape, with a scale and a zero point for each feature. */
export interface IntegerKernel {
  levels: Ref;
  scales: ArrayLike<number>;
  zeroPoints: ArrayLike<number>;
}

/**
 * The step of a qint32 sum: from 2^17 to 2^21 to the output's span, so that the bias barely rounds
 * and floats still hold the sums. It is a power of two from `exact`, so sums stay exact.
 * A 16-bit output gets up to 2^24, so that its own steps stay far coarser.
 */
function sumStep(exact: number, {scale, min, max}: Grid): number {
  const power = Math.log2((scale * Math.max(256, (max - min + 1) / 8)) / exact);
  return exact * 2 ** clamp(0, Math.ceil(power - 21), Math.floor(power - 17));
}

function attributesOf({shape, groups, strides, rates, spreads, padding}: Product): Attributes {
  if (shape.length === 2) return {};
  const unlessOnes = (name: string, values: number[]): Attributes =>
    values.some(value => value > 1) ? {[name]: values} : {};
  return {
    ...(typeof padding[0] === 'string'
      ? {padding: padding[0].toUpperCase()}
      : {padding: 'EXPLICIT', explicit_padding: padding.flat() as number[]}),
    ...unlessOnes('window_strides', strides),
    ...unlessOnes('lhs_dilation', spreads),
    ...unlessOnes('rhs_dilation', rates),
    ...(groups > 1 && {feature_group_count: groups}),
    dimension_numbers: String.fromCharCode(...channelsLastBytes(shape.length)),
  };
}

function perFeature(
  {shape}: Product,
  scales: ArrayLike<number>,
  zeroPoints: ArrayLike<number>,
  bits = 32,
): Quantization {
  const min = -(2 ** (bits - 1));
  const max = 2 ** (bits - 1) - 1;
  return {scales: new Float32Array(scales), zeroPoints: new Int32Array(zeroPoints), axis: shape.length - 1, min, max};
}

function opOf({shape}: Product): string {
  return shape.length === 2 ? 'UniformQuantizedDot' : 'UniformQuantizedConvolution';
}

function reshape(graph: Graph, x: Ref, {reshapes}: Chain): Ref {
  return reshapes.reduce((value, {op, inputs, attr}) => graph.add(op, [value, ...inputs.slice(1)], attr), x);
}

/** From levels to levels. The bias is the zero point of the sums, and the requantization clamps as a ReLU would. */
export function addIntegerProduct(
  graph: Graph,
  chain: Chain,
  kernel: IntegerKernel,
  x: Ref,
  input: Grid,
  output: Grid,
): Ref {
  const {product, biases} = chain;
  const steps = new Float64Array(kernel.scales).map(scale => sumStep(scale * input.scale, output));
  const offsets = biases.map((bias, feature) => clamp(Math.round(bias / steps[feature]), INT32_MIN, INT32_MAX));
  const quantizations = [
    perTensor(input),
    perFeature(product, kernel.scales, kernel.zeroPoints, 8),
    perFeature(product, steps, offsets),
  ];
  const sums = addUniform(graph, opOf(product), [x, kernel.levels], quantizations, attributesOf(product));
  return reshape(
    graph,
    addUniform(graph, 'UniformRequantize', [sums], [perFeature(product, steps, [0]), perTensor(output)]),
    chain,
  );
}

/** A matrix product takes its rows one by one, so that each token of a sequence has its own range. */
export function hybridShapeOf({node, shape}: Product): number[] {
  return node.is(...MATRIX_OPS) ? shape.slice(-2) : shape;
}

/** Gives a product's rows the leading axes of its input. */
function inShapeOf(graph: Graph, rows: Ref, x: Ref, product: Product): Ref {
  const sizes = [...graph.shapeOf(product.x)!.slice(0, -1), product.shape[product.shape.length - 1]];
  if (sizes.indexOf(-1) === sizes.lastIndexOf(-1)) return graph.add('Reshape', [rows, graph.ints(sizes)]);
  const shape = graph.add('Shape', [x]);
  const scalars = sizes.map((size, axis) => (size < 0 ? addSizeOnAxis(graph, shape, axis) : graph.ints([size], [])));
  return graph.add('Reshape', [rows, graph.add('Pack', scalars, {axis: 0})]);
}

/** From floats to floats, with levels of `hybridShapeOf`. `clampResult` comes before the reshapes, where a program can take it into the product. */
export function addHybridProduct(
  graph: Graph,
  chain: Chain,
  kernel: IntegerKernel,
  x: Ref,
  clampResult: (y: Ref) => Ref,
): Ref {
  const product = {...chain.product, shape: hybridShapeOf(chain.product)};
  const isFlattened = product.shape.length < chain.product.shape.length;
  const given = isFlattened ? graph.add('Reshape', [x, graph.ints([-1, product.shape[0]])]) : x;
  const rhs = perFeature(product, kernel.scales, kernel.zeroPoints, 8);
  const sums = addUniform(graph, `${opOf(product)}Hybrid`, [given, kernel.levels], [rhs], attributesOf(product));
  const y = clampResult(graph.add('BiasAdd', [sums, graph.floats(chain.biases)]));
  return reshape(graph, isFlattened ? inShapeOf(graph, y, x, chain.product) : y, chain);
}

/** Stores levels that are in the order of a product's shape, as `addWideProduct` takes them. */
export function addWideLevels(graph: Graph, product: Product, levels: Int8Array | Int16Array): Ref {
  const shape = product.swappedAxis === undefined ? product.shape : graph.shapeOf(product.kernel)!;
  return graph.addWeight(plainWeight(new Int32Array(arranged(levels, product, true)), shape));
}

/** From floats to floats, as the float product with its kernel dequantized. Fusion makes it a `wide` step. */
export function addWideProduct(graph: Graph, chain: Chain, kernel: IntegerKernel, x: Ref): Ref {
  const {product, biases} = chain;
  const {node, swappedAxis} = product;
  const stored = graph.shapeOf(product.kernel)!;
  const quantization = perFeature(product, kernel.scales, kernel.zeroPoints, 16);
  const axis = swappedAxis ?? quantization.axis;
  const floats = addUniform(graph, 'UniformDequantize', [kernel.levels], [{...quantization, axis}]);
  const weights = swappedAxis === undefined ? graph.add('Reshape', [floats, graph.ints(stored)]) : floats;
  const inputs = node.is('Conv2DBackpropInput') ? [node.inputs[0], weights, x] : [x, weights];
  const sums = graph.add(node.op, inputs, {...node.attr, [WIDE]: true});
  // The product is read again from these.
  for (const [ref, source] of [
    [weights, product.kernel],
    [x, product.x],
    [sums, node.name],
  ]) {
    const shape = graph.shapeOf(source);
    if (shape) graph.shapes.set(ref, shape);
  }
  return reshape(graph, graph.add('BiasAdd', [sums, graph.floats(biases)]), chain);
}
