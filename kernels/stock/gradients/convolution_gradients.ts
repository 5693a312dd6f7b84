// The gradients of Conv2D, each as one forward convolution, which is what host backends do fast.
import * as tf from '@tensorflow/tfjs-core';

type Geometry = tf.backend_util.Conv2DInfo;
type Pair = [number, number];

/** The ops check their padding for pooling's sake, and the kernel takes any. */
function convolve(x: tf.Tensor, filter: tf.Tensor, padding: Pair[], dilations: Pair = [1, 1]): tf.Tensor {
  const attrs = {strides: [1, 1], pad: [[0, 0], ...padding, [0, 0]], dataFormat: 'NHWC', dilations};
  return tf.engine().runKernel(tf.Conv2D, {x, filter}, attrs) as tf.Tensor;
}

/** One axis of the input's gradient. Its pixels fall into `stride` phases, and each phase meets `taps` taps. */
function phasesOf(
  size: number,
  outputs: number,
  window: number,
  stride: number,
  padded: number,
): {taps: number; padding: Pair; first: number} {
  const taps = Math.ceil(window / stride);
  const skipped = Math.min(Math.floor(padded / stride), taps - 1);
  const after = Math.max(Math.ceil((size + padded) / stride) - outputs, 0);
  return {taps, padding: [taps - 1 - skipped, after], first: padded - skipped * stride};
}

/** The phases are computed as channels and then woven together, so a stride costs no products with zeros. */
export function inputGradient(dy: tf.Tensor, filter: tf.Tensor, geometry: Geometry): tf.Tensor {
  const {batchSize, inHeight, inWidth, inChannels, outChannels, filterHeight, filterWidth, padInfo} = geometry;
  const {strideHeight, strideWidth} = geometry;
  const down = phasesOf(inHeight, geometry.outHeight, filterHeight, strideHeight, padInfo.top);
  const across = phasesOf(inWidth, geometry.outWidth, filterWidth, strideWidth, padInfo.left);

  const padded = tf.pad(filter, [
    [0, down.taps * strideHeight - filterHeight],
    [0, across.taps * strideWidth - filterWidth],
    [0, 0],
    [0, 0],
  ]);
  const byPhase = tf.reshape(padded, [down.taps, strideHeight, across.taps, strideWidth * inChannels, outChannels]);
  const kernel = tf.reshape(tf.transpose(byPhase, [0, 2, 4, 1, 3]), [down.taps * across.taps, -1]);
  // Gathering moves whole rows, where wasm's Reverse works out the place of each value.
  const reflected = tf.gather(kernel, tf.range(kernel.shape[0] - 1, -1, -1, 'int32'));
  const phases = convolve(dy, tf.reshape(reflected, [down.taps, across.taps, outChannels, -1]), [
    down.padding,
    across.padding,
  ]);

  const [, rows, columns] = phases.shape as number[];
  const woven = tf.transpose(tf.reshape(phases, [batchSize * rows, columns, strideHeight, -1]), [0, 2, 1, 3]);
  const image = tf.reshape(woven, [batchSize, rows * strideHeight, columns * strideWidth, inChannels]);
  return tf.slice(image, [0, down.first, across.first, 0], [batchSize, inHeight, inWidth, inChannels]);
}

/** With batch and channels swapped, dy is a kernel that slides over x, and the stride is its dilation. */
export function filterGradient(x: tf.Tensor, dy: tf.Tensor, geometry: Geometry): tf.Tensor {
  const {inHeight, inWidth, outHeight, outWidth, filterHeight, filterWidth, padInfo} = geometry;
  const {strideHeight, strideWidth, inChannels, outChannels, batchSize} = geometry;
  const paddingOf = (size: number, reach: number, before: number): Pair => [before, Math.max(reach - size - before, 0)];
  const padding = [
    paddingOf(inHeight, (outHeight - 1) * strideHeight + filterHeight, padInfo.top),
    paddingOf(inWidth, (outWidth - 1) * strideWidth + filterWidth, padInfo.left),
  ];
  const images = tf.transpose(x, [3, 1, 2, 0]);
  const kernel = tf.transpose(tf.reshape(dy, [batchSize, -1, outChannels]), [1, 0, 2]);
  const sums = convolve(images, tf.reshape(kernel, [outHeight, outWidth, batchSize, outChannels]), padding, [
    strideHeight,
    strideWidth,
  ]);
  const used = tf.slice(sums, [0, 0, 0, 0], [inChannels, filterHeight, filterWidth, outChannels]);
  return tf.transpose(used, [1, 2, 0, 3]);
}
