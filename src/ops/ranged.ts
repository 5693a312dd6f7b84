import {op, type Tensor, type TensorLike} from '@tensorflow/tfjs-core';
import {checkOptions} from '../../kernels/shared/checks.js';
import type {
  DequantizeOptions,
  QuantizeAndDequantizeOptions,
  QuantizedType,
  QuantizeV2Options,
} from '../../kernels/shared/ranged.js';
import {runKernel} from './run_kernel.js';
import {toTensor} from './to_tensor.js';

type Operand = Tensor | TensorLike;

const ROUND_TRIP = ['signedInput', 'numBits', 'rangeGiven', 'roundMode', 'narrowRange', 'axis'];
const DEQUANTIZE = ['mode', 'narrowRange', 'axis'];

function run<Result extends Tensor | Tensor[]>(
  name: string,
  [x, min, max]: Operand[],
  options: object,
  allowed: string[],
  type?: QuantizedType,
): Result {
  checkOptions(name, options, allowed);
  const inputs = {
    x: toTensor(name, 'x', x, name === 'dequantize' ? 'int32' : 'float32'),
    min: toTensor(name, 'min', min, 'float32'),
    max: toTensor(name, 'max', max, 'float32'),
  };
  return runKernel<Result>(name[0].toUpperCase() + name.slice(1), inputs, {...options, type});
}

function quantizeAndDequantizeV2_<T extends Tensor>(
  x: T | TensorLike,
  min: Operand,
  max: Operand,
  options: QuantizeAndDequantizeOptions = {},
): T {
  return run('quantizeAndDequantizeV2', [x, min, max], options, ROUND_TRIP);
}

function quantizeAndDequantizeV3_<T extends Tensor>(
  x: T | TensorLike,
  min: Operand,
  max: Operand,
  options: QuantizeAndDequantizeOptions = {},
): T {
  return run('quantizeAndDequantizeV3', [x, min, max], options, ROUND_TRIP);
}

function quantizeAndDequantizeV4_<T extends Tensor>(
  x: T | TensorLike,
  min: Operand,
  max: Operand,
  options: QuantizeAndDequantizeOptions = {},
): T {
  return run('quantizeAndDequantizeV4', [x, min, max], options, ROUND_TRIP);
}

function quantizeV2_<T extends Tensor>(
  x: T | TensorLike,
  min: Operand,
  max: Operand,
  type: QuantizedType,
  options: QuantizeV2Options = {},
): [output: T, min: Tensor, max: Tensor] {
  return run('quantizeV2', [x, min, max], options, [...DEQUANTIZE, 'roundMode', 'ensureMinimumRange'], type);
}

function dequantize_<T extends Tensor>(
  x: T | TensorLike,
  min: Operand,
  max: Operand,
  type: QuantizedType,
  options: DequantizeOptions = {},
): T {
  return run('dequantize', [x, min, max], options, DEQUANTIZE, type);
}

/**
 * Rounds floats to a grid that is symmetric about 0, or starts there. The gradient passes to all of `x`.
 *
 * ```js
 * quantizeAndDequantizeV2([-1.2, 0.4, 9], -2, 1, {numBits: 2, rangeGiven: true}).print(); // [-1, 0, 1]
 * ```
 */
export const quantizeAndDequantizeV2 = op({quantizeAndDequantizeV2_});

/**
 * As V2, with the range given by default.
 *
 * ```js
 * quantizeAndDequantizeV3([-1.2, 0.4, 9], -2, 1, {numBits: 2}).print(); // [-1, 0, 1]
 * ```
 */
export const quantizeAndDequantizeV3 = op({quantizeAndDequantizeV3_});

/**
 * As V2, but the gradient passes only where `x` lies between `min` and `max`.
 *
 * ```js
 * tf.grad(x => quantizeAndDequantizeV4(x, -2, 1, {rangeGiven: true}))(tf.tensor([0.4, 9])).print(); // [1, 0]
 * ```
 */
export const quantizeAndDequantizeV4 = op({quantizeAndDequantizeV4_});

/**
 * Quantizes floats to the values of `type`, as int32. It also gives the range that they stand for.
 *
 * ```js
 * const [levels, min, max] = quantizeV2([0, 1, 6], 0, 6, 'quint8');
 * levels.print(); // [0, 43, 255]
 * ```
 */
export const quantizeV2 = op({quantizeV2_});

/**
 * The floats that the values of `type` stand for, in a range from `quantizeV2`.
 *
 * ```js
 * dequantize([0, 51, 255], 0, 5, 'quint8').print(); // [0, 1, 5]
 * ```
 */
export const dequantize = op({dequantize_});
