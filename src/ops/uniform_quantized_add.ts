import {op, type Tensor, type TensorLike} from '@tensorflow/tfjs-core';
import {toTensor} from './to_tensor.js';
import {type Quantization, runQuantized} from './quantization.js';

const OP = 'uniformQuantizedAdd';

function uniformQuantizedAdd_<T extends Tensor>(
  lhs: Tensor | TensorLike,
  rhs: Tensor | TensorLike,
  lhsQuantization: Quantization,
  rhsQuantization: Quantization,
  outputQuantization: Quantization,
): T {
  const operands = {lhs: toTensor(OP, 'lhs', lhs, 'int32'), rhs: toTensor(OP, 'rhs', rhs, 'int32')};
  return runQuantized(OP, operands, {lhs: lhsQuantization, rhs: rhsQuantization, output: outputQuantization});
}

/**
 * Adds two quantized tensors, with NumPy broadcasting. Sums saturate at the output's range.
 *
 * ```js
 * const q = scales => ({...QINT32, scales, zeroPoints: 0});
 * uniformQuantizedAdd([2, 4], [1], q(0.5), q(2), q(1)).print(); // [3, 4]
 * ```
 */
export const uniformQuantizedAdd = op({uniformQuantizedAdd_});
