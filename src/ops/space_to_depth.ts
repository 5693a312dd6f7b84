import {op, type Tensor, type TensorLike} from '@tensorflow/tfjs-core';
import type {DataFormat} from '../../kernels/shared/shuffle.js';
import {runKernel} from './run_kernel.js';
import {toTensor} from './to_tensor.js';

function spaceToDepth_<T extends Tensor>(x: T | TensorLike, blockSize: number, dataFormat: DataFormat = 'NHWC'): T {
  return runKernel<T>('SpaceToDepth', {x: toTensor('spaceToDepth', 'x', x)}, {blockSize, dataFormat});
}

/**
 * Moves each square block of pixels into the channels of one pixel.
 *
 * ```js
 * spaceToDepth([[[[1], [2]], [[3], [4]]]], 2).print(); // [[[[1, 2, 3, 4]]]]
 * ```
 */
export const spaceToDepth = op({spaceToDepth_});
