import {op, type Tensor, type Tensor2D, type TensorLike} from '@tensorflow/tfjs-core';
import {toTensor} from './to_tensor.js';
import {type Quantization, runQuantized} from './quantization.js';

const OP = 'uniformQuantizedDot';

function uniformQuantizedDot_(
  lhs: Tensor | TensorLike,
  rhs: Tensor | TensorLike,
  lhsQuantization: Quantization,
  rhsQuantization: Quantization,
  outputQuantization: Quantization,
): Tensor2D {
  const operands = {lhs: toTensor(OP, 'lhs', lhs, 'int32'), rhs: toTensor(OP, 'rhs', rhs, 'int32')};
  return runQuantized(OP, operands, {lhs: lhsQuantization, rhs: rhsQuantization, output: outputQuantization});
}

/**
 * Multiplies two 8-bit matrices, and requantizes the sums to the output's scale.
 *
 * ```js
 * const q = {...QINT8, scales: 1, zeroPoints: 0};
 * uniformQuantizedDot([[1, 2]], [[3], [4]], q, q, {...q, ...QINT32}).print(); // [[11]]
 * ```
 */
export const uniformQuantizedDot = op({uniformQuantizedDot_});
