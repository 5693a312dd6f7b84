import {op, type Tensor, type Tensor2D, type TensorLike} from '@tensorflow/tfjs-core';
import {toTensor} from './to_tensor.js';
import {type Quantization, runQuantized} from './quantization.js';

const OP = 'uniformQuantizedDotHybrid';

function uniformQuantizedDotHybrid_(
  lhs: Tensor | TensorLike,
  rhs: Tensor | TensorLike,
  rhsQuantization: Quantization,
): Tensor2D {
  const operands = {lhs: toTensor(OP, 'lhs', lhs, 'float32'), rhs: toTensor(OP, 'rhs', rhs, 'int32')};
  return runQuantized(OP, operands, {rhs: rhsQuantization});
}

/**
 * Multiplies a float matrix by 8-bit weights. Each row of `lhs` is quantized over its own range first.
 *
 * ```js
 * uniformQuantizedDotHybrid([[0, 255]], [[3], [4]], {...QINT8, scales: 0.5, zeroPoints: 0}).print(); // [[510]]
 * ```
 */
export const uniformQuantizedDotHybrid = op({uniformQuantizedDotHybrid_});
