// The gradients of DepthwiseConv2dNative. They have too few products for a forward convolution to pay.
import type {backend_util} from '@tensorflow/tfjs-core';
import {sizeOf} from '../../shared/kernel_spec.js';

type Geometry = backend_util.Conv2DInfo;

/**
 * Calls `visit` for each run of pixels that one tap meets along a row, with where the run starts in x and in dy,
 * and where the tap starts in the filter.
 */
function forEachRun(
  geometry: Geometry,
  visit: (xAt: number, dyAt: number, tapAt: number, pixels: number) => void,
): void {
  const {batchSize, inHeight, inWidth, inChannels, outHeight, outWidth, outChannels, padInfo} = geometry;
  const {filterHeight, filterWidth, strideHeight, strideWidth, dilationHeight, dilationWidth} = geometry;
  for (let image = 0; image < batchSize; image++) {
    for (let row = 0; row < outHeight; row++) {
      for (let tapRow = 0; tapRow < filterHeight; tapRow++) {
        const inRow = row * strideHeight + tapRow * dilationHeight - padInfo.top;
        if (inRow < 0 || inRow >= inHeight) continue;
        for (let tapColumn = 0; tapColumn < filterWidth; tapColumn++) {
          const shift = tapColumn * dilationWidth - padInfo.left;
          const first = Math.max(Math.ceil(-shift / strideWidth), 0);
          const end = Math.min(Math.ceil((inWidth - shift) / strideWidth), outWidth);
          const xAt = ((image * inHeight + inRow) * inWidth + first * strideWidth + shift) * inChannels;
          const dyAt = ((image * outHeight + row) * outWidth + first) * outChannels;
          // As small integers, which engines index with faster than with doubles.
          visit(xAt | 0, dyAt | 0, ((tapRow * filterWidth + tapColumn) * outChannels) | 0, (end - first) | 0);
        }
      }
    }
  }
}

export function depthwiseInputGradient(dy: Float32Array, filter: Float32Array, geometry: Geometry): Float32Array {
  const dx = new Float32Array(sizeOf(geometry.inShape));
  forEachRun(geometry, (xAt, dyAt, tapAt, pixels) => {
    const {inChannels, outChannels, strideWidth} = geometry;
    const multiplier = (outChannels / inChannels) | 0;
    const xStep = (strideWidth * inChannels) | 0;
    for (let feature = 0; feature < outChannels; feature++) {
      const weight = filter[tapAt + feature];
      let to = xAt + ((feature / multiplier) | 0);
      for (let pixel = 0, from = dyAt + feature; pixel < pixels; pixel++, from += outChannels, to += xStep)
        dx[to] += dy[from] * weight;
    }
  });
  return dx;
}

export function depthwiseFilterGradient(x: Float32Array, dy: Float32Array, geometry: Geometry): Float32Array {
  const sums = new Float64Array(sizeOf(geometry.filterShape));
  forEachRun(geometry, (xAt, dyAt, tapAt, pixels) => {
    const {inChannels, outChannels, strideWidth} = geometry;
    const multiplier = (outChannels / inChannels) | 0;
    const xStep = (strideWidth * inChannels) | 0;
    for (let feature = 0; feature < outChannels; feature++) {
      let sum = 0;
      let at = xAt + ((feature / multiplier) | 0);
      for (let pixel = 0, from = dyAt + feature; pixel < pixels; pixel++, from += outChannels, at += xStep)
        sum += x[at] * dy[from];
      sums[tapAt + feature] += sum;
    }
  });
  return new Float32Array(sums);
}
