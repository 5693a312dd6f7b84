// Convolutions and matrix products, with what follows them.
import {textList} from '../../../src/model/node.js';
import {sizeOf} from '../graphs/builder.js';
import {type FloatBuilder, fits, rankOf, shapeOf, type Value} from './builder.js';
import {activation, batchNormalization, fakeQuantized, scaling} from './elements.js';

const FUSED = {Conv2D: '_FusedConv2D', DepthwiseConv2dNative: 'FusedDepthwiseConv2dNative', MatMul: '_FusedMatMul'};

function channelsOf(x: Value) {
  const channels = shapeOf(x).at(-1);
  fits(channels > 0 && channels <= 200);
  return channels;
}

const featuresAfter = (b: FloatBuilder, x: Value) => b.pick(channelsOf(x), channelsOf(x), 16, 24, 32, b.int(1, 20));

/** It may be one that an earlier product has, or be computed from constants. */
function kernel(b: FloatBuilder, shape: number[], depth: number) {
  const earlier = b.kernels.find(each => `${shapeOf(each)}` === `${shape}`);
  if (earlier && b.chance(0.6)) return earlier;
  const limit = Math.sqrt(4 / depth);
  const stored = (sizes: number[]) => b.constant(sizes, -limit, limit);
  const spelled = b.pick(
    () => b.op('Reshape', [stored([sizeOf(shape)]), b.ints(shape)]),
    () => b.op('Transpose', [stored([...shape].reverse()), b.ints([...shape.keys()].reverse())]),
    () => b.op('Mul', [stored(shape), b.constant(shape.slice(-1), 0.5, 1.5)]),
    () => b.op('Identity', [stored(shape)]),
  );
  const floats = b.chance(0.8) ? stored(shape) : spelled();
  b.kernels.push(b.rounds ? fakeQuantized(b, floats, limit) : floats);
  return b.kernels.at(-1);
}

function tail(b: FloatBuilder, sums: Value) {
  let y = b.offer(sums);
  if (b.chance(0.5)) y = b.offer(b.op('BiasAdd', [y, b.constant(shapeOf(y).slice(-1))]));
  for (let count = b.pick(0, 0, 1, 2); count > 0; count--)
    y = b.offer(rankOf(y) === 4 && b.chance(0.3) ? batchNormalization(b, y) : scaling(b, y));
  if (b.chance(0.7)) y = activation(b, y);
  return b.rounds && b.chance(0.8) ? fakeQuantized(b, y) : y;
}

/** As tfjs's converter writes it. Its value comes from the plain ops. */
function fused(b: FloatBuilder, op: string, inputs: Value[], attributes) {
  const sums = b.op(op, inputs, attributes);
  const extras = [b.constant(shapeOf(sums).slice(-1))];
  let y = b.op('BiasAdd', [sums, extras[0]]);
  const name = b.pick(undefined, 'Relu', 'Relu6', 'Elu', 'Sigmoid', 'LeakyRelu', 'Prelu');
  if (name === 'Prelu') extras.push(b.beside(y, 0, 0.5));
  if (name) y = b.op(name, [y, ...extras.slice(1)], name === 'LeakyRelu' ? {alpha: 0.3} : {});
  fits(`${shapeOf(y)}` === `${shapeOf(sums)}`);
  const fusion = {fused_ops: textList(['BiasAdd', name].filter(Boolean)), num_args: extras.length};
  return b.respelled(y, FUSED[op], [...inputs, ...extras], {...attributes, ...fusion, leakyrelu_alpha: 0.3});
}

function product(b: FloatBuilder, op: string, inputs: Value[], attributes) {
  return FUSED[op] && b.chance(0.3) ? fused(b, op, inputs, attributes) : tail(b, b.op(op, inputs, attributes));
}

function windowKernel(b: FloatBuilder, x: Value) {
  const [window, channels] = [b.pick([1, 1], [3, 3], [3, 3], [b.int(1, 4), b.int(1, 4)]), channelsOf(x)];
  if (b.chance(0.35))
    return {op: 'DepthwiseConv2dNative', weights: kernel(b, [...window, channels, b.pick(1, 1, 2)], sizeOf(window))};
  return {op: 'Conv2D', weights: kernel(b, [...window, channels, featuresAfter(b, x)], sizeOf(window) * channels)};
}

export function convolution(b: FloatBuilder, x: Value) {
  fits(rankOf(x) === 4);
  const {op, weights} = windowKernel(b, x);
  const pair = [1, b.int(1, 3), b.int(1, 2), 1];
  const spacing = b.pick({}, {}, {}, {strides: pair}, {dilations: pair});
  const amounts = [0, 0, b.int(0, 2), b.int(0, 2), b.int(0, 2), b.int(0, 2), 0, 0];
  const padding = b.pick({}, {}, {}, {padding: 'VALID'}, {padding: 'EXPLICIT', explicit_paddings: amounts});
  const attributes = {strides: [1, 1, 1, 1], dilations: [1, 1, 1, 1], padding: 'SAME', ...spacing, ...padding};
  return product(b, op, [x, weights], attributes);
}

export function dilatedInBatches(b: FloatBuilder, x: Value) {
  const [, height, width] = shapeOf(x);
  fits(rankOf(x) === 4 && height > 0 && width > 0);
  const rates = [b.int(2, 3), b.int(1, 2)];
  const extra = [height, width].map((size, axis) => rates[axis] - (size % rates[axis]));
  const paddings = b.ints([rates[0], rates[0] + extra[0], rates[1], rates[1] + extra[1]], [2, 2]);
  const crops = b.ints([b.pick(0, 0, 1), extra[0], 0, b.pick(extra[1], 0)], [2, 2]);
  const {op, weights} = windowKernel(b, x);
  const apart = b.offer(b.op('SpaceToBatchND', [x, b.ints(rates), paddings]));
  const sums = b.offer(b.op(op, [apart, weights], {strides: [1, 1, 1, 1], dilations: [1, 1, 1, 1], padding: 'VALID'}));
  return tail(b, b.op('BatchToSpaceND', [sums, b.ints(rates), crops]));
}

export function transposedConvolution(b: FloatBuilder, x: Value) {
  fits(rankOf(x) === 4 && x.at.every(({values}) => values.length < 2000));
  const [taps, stride, features, padding] = [b.int(1, 4), b.int(1, 2), b.pick(8, 16, 5), b.pick('SAME', 'VALID')];
  const added = padding === 'SAME' ? -b.int(0, stride - 1) : taps - stride + b.int(0, stride - 1);
  const sizes = shapeOf(x).map((size, axis) => {
    if (axis === 3) return features;
    if (size > 0 && b.chance(0.7)) return axis === 0 ? size : size * stride + added;
    const own = b.sizeOf(x, axis);
    return axis === 0 ? own : b.op('AddV2', [b.op('Mul', [own, b.ints(stride)]), b.ints(added)]);
  });
  const weights = kernel(b, [taps, taps, features, channelsOf(x)], Math.ceil(taps / stride) ** 2 * channelsOf(x));
  return product(b, 'Conv2DBackpropInput', [b.packed(sizes), weights, x], {strides: [1, stride, stride, 1], padding});
}

export function dense(b: FloatBuilder, x: Value) {
  const [channels, isSwapped] = [channelsOf(x), b.chance(0.4)];
  const matrix = [channels, b.pick(featuresAfter(b, x), 96)];
  if (isSwapped) matrix.reverse();
  if (rankOf(x) > 2) {
    const weights = kernel(b, b.chance(0.2) ? [1, ...matrix] : matrix, channels);
    return product(b, b.pick('BatchMatMulV2', 'BatchMatMul'), [x, weights], {adj_y: isSwapped});
  }
  fits(rankOf(x) === 2);
  const isTurned = b.chance(0.15);
  const rows = isTurned ? b.op('Transpose', [x, b.ints([1, 0])]) : x;
  return product(b, 'MatMul', [rows, kernel(b, matrix, channels)], {transpose_a: isTurned, transpose_b: isSwapped});
}

/** As Keras spells a dense layer on a sequence. */
export function denseByRows(b: FloatBuilder, x: Value) {
  fits(rankOf(x) > 2);
  const y = dense(b, b.op('Reshape', [x, b.ints([-1, channelsOf(x)])]));
  const leading = shapeOf(x).slice(0, -1);
  const sizes = leading.map((size, axis) => (size > 0 ? size : b.sizeOf(x, axis)));
  return tail(b, b.op('Reshape', [y, b.packed([...sizes, channelsOf(y)])]));
}

export function attention(b: FloatBuilder, x: Value) {
  fits(rankOf(x) >= 2);
  const [op, swap] = rankOf(x) === 2 ? ['MatMul', {transpose_b: true}] : ['BatchMatMulV2', {adj_y: true}];
  const channels = channelsOf(x);
  const [query, key, value] = [0, 1, 2].map(() => b.op(op, [x, kernel(b, [channels, 24], channels)]));
  const scores = b.offer(b.op('Mul', [b.op(op, [query, key], swap), b.filled(0.1)]));
  return b.op(op, [b.op('Softmax', [scores]), value]);
}

/** Steps that share their kernels. */
export function unrolled(b: FloatBuilder, x: Value) {
  const channels = channelsOf(x);
  const isImage = rankOf(x) === 4;
  const weights = kernel(b, isImage ? [3, 3, channels, channels] : [channels, channels], channels * (isImage ? 9 : 1));
  const window = isImage ? {strides: [1, 1, 1, 1], dilations: [1, 1, 1, 1], padding: 'SAME'} : {};
  let state = x;
  for (let count = b.int(2, 3); count > 0; count--) {
    const next = product(
      b,
      isImage ? 'Conv2D' : rankOf(x) === 2 ? 'MatMul' : 'BatchMatMulV2',
      [state, weights],
      window,
    );
    state = b.chance(0.5) ? b.op('Softmax', [next]) : next;
    state = b.op('AddV2', [state, x]);
  }
  return state;
}
