import {op, type Tensor, type TensorLike} from '@tensorflow/tfjs-core';
import type {FakeQuantAttrs} from '../../kernels/shared/fake_quant.js';
import {runKernel} from './run_kernel.js';
import {toTensor} from './to_tensor.js';

function fakeQuantWithMinMaxArgs_<T extends Tensor>(
  x: T | TensorLike,
  min = -6,
  max = 6,
  numBits = 8,
  narrowRange = false,
): T {
  const inputs = {x: toTensor('fakeQuantWithMinMaxArgs', 'x', x, 'float32')};
  return runKernel<T>('FakeQuantWithMinMaxArgs', inputs, {min, max, numBits, narrowRange});
}

function runWithRange<T extends Tensor>(
  kind: string,
  x: T | TensorLike,
  min: Tensor | TensorLike,
  max: Tensor | TensorLike,
  attrs: FakeQuantAttrs,
): T {
  const name = `fakeQuantWithMinMax${kind}`;
  const inputs = {
    x: toTensor(name, 'x', x, 'float32'),
    min: toTensor(name, 'min', min, 'float32'),
    max: toTensor(name, 'max', max, 'float32'),
  };
  return runKernel<T>(`FakeQuantWithMinMax${kind}`, inputs, attrs);
}

function fakeQuantWithMinMaxVars_<T extends Tensor>(
  x: T | TensorLike,
  min: Tensor | TensorLike,
  max: Tensor | TensorLike,
  numBits = 8,
  narrowRange = false,
): T {
  return runWithRange('Vars', x, min, max, {numBits, narrowRange});
}

function fakeQuantWithMinMaxVarsPerChannel_<T extends Tensor>(
  x: T | TensorLike,
  min: Tensor | TensorLike,
  max: Tensor | TensorLike,
  numBits = 8,
  narrowRange = false,
): T {
  return runWithRange('VarsPerChannel', x, min, max, {numBits, narrowRange});
}

/**
 * Rounds floats to a grid of `2 ** numBits` values over a fixed range, which is moved so that 0 is on the grid.
 *
 * ```js
 * fakeQuantWithMinMaxArgs([-1, 0.4, 9], 0, 3, 2).print(); // [0, 0, 3]
 * ```
 */
export const fakeQuantWithMinMaxArgs = op({fakeQuantWithMinMaxArgs_});

/**
 * Fake quantization whose `min` and `max` are scalar tensors, with gradients.
 *
 * ```js
 * fakeQuantWithMinMaxVars([-1, 0, 1], -1, 1).print(); // [-0.9960785, 0, 1.0039216]
 * ```
 */
export const fakeQuantWithMinMaxVars = op({fakeQuantWithMinMaxVars_});

/**
 * Fake quantization with a `min` and `max` for each channel on the last axis, with gradients.
 *
 * ```js
 * fakeQuantWithMinMaxVarsPerChannel([[1.4, 1.4]], [0, 0], [3, 6], 2).print(); // [[1, 2]]
 * ```
 */
export const fakeQuantWithMinMaxVarsPerChannel = op({fakeQuantWithMinMaxVarsPerChannel_});
