// The input gradient of a Conv2D with few pixels and a large filter, as in the first layers of a generator.
import * as tf from '@tensorflow/tfjs-core';
import {sizeOf} from '../../shared/kernel_spec.js';

type Geometry = tf.backend_util.Conv2DInfo;

/** `shares` is [tap, channel of x, pixel of dy]. Each is added to the pixel of x that its tap meets. */
function scatter(shares: Float32Array, geometry: Geometry): Float32Array {
  const {batchSize, inHeight, inWidth, inChannels, outHeight, outWidth, filterHeight, filterWidth} = geometry;
  const {strideHeight, strideWidth, padInfo} = geometry;
  const pixels = batchSize * outHeight * outWidth;
  const dx = new Float32Array(batchSize * inHeight * inWidth * inChannels);
  for (let tap = 0; tap < filterHeight * filterWidth; tap++) {
    for (let pixel = 0; pixel < pixels; pixel++) {
      const line = Math.floor(pixel / outWidth);
      const row = (line % outHeight) * strideHeight + Math.floor(tap / filterWidth) - padInfo.top;
      const column = (pixel % outWidth) * strideWidth + (tap % filterWidth) - padInfo.left;
      if (row < 0 || row >= inHeight || column < 0 || column >= inWidth) continue;
      const to = ((Math.floor(line / outHeight) * inHeight + row) * inWidth + column) * inChannels;
      const from = tap * inChannels * pixels + pixel;
      for (let channel = 0; channel < inChannels; channel++) dx[to + channel] += shares[from + channel * pixels];
    }
  }
  return dx;
}

/** The filter is the left operand of one product, where it needs neither rearranging nor packing. */
export function scatteredInputGradient(dy: tf.Tensor, filter: tf.Tensor, geometry: Geometry): tf.Tensor {
  const {batchSize, inHeight, inWidth, inChannels, outChannels} = geometry;
  const rows = tf.reshape(filter, [sizeOf(filter.shape) / outChannels, outChannels]);
  const shares = tf.matMul(rows, tf.transpose(tf.reshape(dy, [-1, outChannels])));
  return tf.tensor(scatter(shares.dataSync() as Float32Array, geometry), [batchSize, inHeight, inWidth, inChannels]);
}
