import {op, type Tensor, type TensorLike} from '@tensorflow/tfjs-core';
import type {DataFormat} from '../../kernels/shared/shuffle.js';
import {runKernel} from './run_kernel.js';
import {toTensor} from './to_tensor.js';

function depthToSpace_<T extends Tensor>(x: T | TensorLike, blockSize: number, dataFormat: DataFormat = 'NHWC'): T {
  return runKernel<T>('DepthToSpace', {x: toTensor('depthToSpace', 'x', x)}, {blockSize, dataFormat});
}

/**
 * Spreads the channels of each pixel over a square block. The inverse of `spaceToDepth`.
 *
 * ```js
 * depthToSpace([[[[1, 2, 3, 4]]]], 2).print(); // [[[[1], [2]], [[3], [4]]]]
 * ```
 */
export const depthToSpace = op({depthToSpace_});
