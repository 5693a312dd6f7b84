import {op, reshape, Tensor, type Tensor3D, type Tensor4D, type TensorLike} from '@tensorflow/tfjs-core';
import {checkDtype, checkOneOf, checkRank} from '../../kernels/shared/checks.js';
import {type DilationAttrs, planDilation} from '../../kernels/shared/dilation.js';
import {negateSpec, reflectSpec} from '../../kernels/shared/erosion.js';
import {runKernel} from './run_kernel.js';
import {toTensor} from './to_tensor.js';

type Pair = [number, number] | number;

/** Checks the arguments, and runs `apply` on a batch of images even when `x` is one image. */
function onBatch<T extends Tensor>(
  name: string,
  x: T | TensorLike,
  filter: Tensor | TensorLike,
  attrs: DilationAttrs,
  apply: (images: Tensor, filter: Tensor) => Tensor,
): T {
  const images = toTensor(name, 'x', x, filter instanceof Tensor && filter.dtype === 'int32' ? 'int32' : undefined);
  checkDtype(name, 'x', images, 'float32', 'int32');
  checkRank(name, 'x', images, 3, 4);
  const element = toTensor(name, 'filter', filter, images.dtype);
  checkDtype(name, 'filter', element, images.dtype);
  checkOneOf(name, 'pad', attrs.pad, ['same', 'valid']);
  const shape = images.rank === 3 ? [1, ...images.shape] : images.shape;
  planDilation(name, {x: {shape, dtype: images.dtype}, filter: element}, attrs);
  if (images.rank === 4) return apply(images, element) as T;
  const result = apply(reshape(images, shape), element);
  return reshape(result, result.shape.slice(1)) as T;
}

function dilation2d_<T extends Tensor3D | Tensor4D>(
  x: T | TensorLike,
  filter: Tensor3D | TensorLike,
  strides: Pair,
  pad: 'valid' | 'same',
  dilations: Pair = 1,
): T {
  const attrs = {strides, pad, dilations};
  return onBatch('dilation2d', x, filter, attrs, (images, element) =>
    runKernel('Dilation2D', {x: images, filter: element}, attrs),
  );
}

function erosion2d_<T extends Tensor3D | Tensor4D>(
  x: T | TensorLike,
  filter: Tensor3D | TensorLike,
  strides: Pair,
  pad: 'valid' | 'same',
  dilations: Pair = 1,
): T {
  const attrs = {strides, pad, dilations};
  const negate = (operand: Tensor): Tensor => runKernel(negateSpec.name, {x: operand}, {});
  return onBatch('erosion2d', x, filter, attrs, (images, element) =>
    negate(runKernel('Dilation2D', {x: negate(images), filter: runKernel(reflectSpec.name, {x: element}, {})}, attrs)),
  );
}

/**
 * Greyscale dilation: the largest `x + filter` in each window, channel by channel.
 *
 * ```js
 * dilation2d([[[1], [5], [2]]], [[[0], [0]]], 1, 'valid').print(); // [[[5], [5]]]
 * ```
 */
export const dilation2d = op({dilation2d_});

/**
 * Greyscale erosion: the smallest `x - filter` in each window, with the filter reflected.
 *
 * ```js
 * erosion2d([[[1], [5], [2]]], [[[0], [0]]], 1, 'valid').print(); // [[[1], [2]]]
 * ```
 */
export const erosion2d = op({erosion2d_});
