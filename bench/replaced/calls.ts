// Calls of each stock kernel that an import replaces or wraps, over a spread of shapes.
import * as tf from '@tensorflow/tfjs';

export interface Call {
  kernel: string;
  label: string;
  /** By the name of each input. */
  shapes: Record<string, number[]>;
  dtype?: 'int32';
  attrs: object;
}

type Shape4D = [number, number, number, number];

/** Images, their side and channels, features, the side of the window, and the stride. */
const CONVOLUTIONS = [
  [1, 4, 2, 2, 3, 1],
  [1, 8, 4, 8, 3, 1],
  [2, 12, 8, 8, 3, 1],
  [1, 1, 512, 512, 1, 1],
  [1, 2, 512, 512, 4, 2],
  [1, 4, 512, 100, 4, 4],
  [1, 4, 512, 1024, 4, 2],
  [1, 8, 256, 512, 4, 2],
  [1, 8, 64, 4, 5, 1],
  [4, 14, 64, 128, 5, 2],
  [1, 16, 128, 128, 4, 2],
  [1, 12, 128, 128, 3, 1],
  [1, 32, 64, 64, 3, 1],
  [32, 28, 1, 16, 3, 1],
  [1, 64, 21, 21, 16, 8],
  [1, 64, 1, 1, 32, 16],
  [1, 64, 16, 16, 1, 4],
  [1, 128, 3, 32, 4, 2],
  [1, 256, 1, 1, 3, 1],
];

/** Images, their side and channels, and the side of a window or block. */
const IMAGES = [
  [1, 2, 4, 2],
  [1, 8, 4, 2],
  [1, 1, 4096, 2],
  [64, 4, 16, 2],
  [1, 16, 144, 3],
  [1, 32, 64, 8],
  [1, 256, 4, 2],
  [1, 128, 36, 3],
];

const TILES = [
  [[2], [2]],
  [[64], [1000]],
  [
    [1, 1, 1, 32],
    [8, 28, 28, 1],
  ],
  [
    [100_000, 1],
    [1, 2],
  ],
  [
    [100_000, 1],
    [1, 3],
  ],
  [
    [1, 128, 128, 1],
    [1, 1, 1, 3],
  ],
  [
    [64, 1, 64, 1, 4],
    [1, 2, 1, 2, 1],
  ],
  [
    [256, 256],
    [1, 1],
  ],
];

function* convolutionCalls([images, side, channels, features, taps, stride]: number[]): Generator<Call> {
  const label = `${images}x${side}x${side}x${channels} to ${features}, window ${taps}, stride ${stride}`;
  const x: Shape4D = [images, side, side, channels];
  const outSide = Math.ceil(side / stride);
  const attrs = {strides: stride, dilations: 1, pad: 'same', dataFormat: 'NHWC'};
  const filter = [taps, taps, channels, features];
  const dy = [images, outSide, outSide, features];
  yield {kernel: tf.Conv2D, label, shapes: {x, filter}, attrs};
  yield {kernel: tf.Conv2DBackpropInput, label, shapes: {dy, filter}, attrs: {...attrs, inputShape: x}};
  yield {kernel: tf.Conv2DBackpropFilter, label, shapes: {x, dy}, attrs: {...attrs, filterShape: filter}};
  yield {
    kernel: tf.DepthwiseConv2dNativeBackpropFilter,
    label,
    shapes: {x, dy: [images, outSide, outSide, channels]},
    attrs: {...attrs, filterShape: [taps, taps, channels, 1]},
  };
}

function* imageCalls([images, side, channels, size]: number[]): Generator<Call> {
  const label = `${images}x${side}x${side}x${channels}, by ${size}`;
  const x = [images, side, side, channels];
  const filter = [size, size, channels];
  yield {kernel: tf.DepthToSpace, label, shapes: {x}, attrs: {blockSize: size, dataFormat: 'NHWC'}};
  const attrs = {strides: 1, dilations: 1, pad: 'same'};
  yield {kernel: tf.Dilation2D, label, shapes: {x, filter}, attrs};
  for (const kernel of [tf.Dilation2DBackpropInput, tf.Dilation2DBackpropFilter])
    yield {kernel, label, shapes: {x, filter, dy: x}, attrs};
  yield {kernel: tf.Prelu, label, shapes: {x, alpha: [channels]}, attrs: {}};
  yield {kernel: tf.Cast, label, shapes: {x}, dtype: 'int32', attrs: {dtype: 'float32'}};
}

function* matrixCalls([batch, rows, size]: number[]): Generator<Call> {
  for (const transposeB of [false, true]) {
    yield {
      kernel: tf._FusedMatMul,
      label: `${batch}x${rows}x${size}${transposeB ? ', transposed' : ''}`,
      shapes: {a: [batch, rows, size], b: [1, size, size], bias: [size]},
      attrs: {transposeA: false, transposeB, activation: 'relu'},
    };
  }
}

export const CALLS: Call[] = [
  ...CONVOLUTIONS.flatMap(sizes => [...convolutionCalls(sizes)]),
  ...IMAGES.flatMap(sizes => [...imageCalls(sizes)]),
  ...[
    [1, 1, 8],
    [1, 1, 512],
    [1, 64, 256],
    [8, 16, 64],
  ].flatMap(sizes => [...matrixCalls(sizes)]),
  ...[4, 80, 1024].flatMap(width =>
    [1, 480].map(count => ({
      kernel: tf.GatherV2,
      label: `${count} rows of ${width}`,
      shapes: {x: [195, width], indices: [count]},
      attrs: {axis: 0, batchDims: 0},
    })),
  ),
  ...TILES.map(([x, reps]) => ({kernel: tf.Tile, label: `${x.join('x')} by ${reps}`, shapes: {x}, attrs: {reps}})),
];
