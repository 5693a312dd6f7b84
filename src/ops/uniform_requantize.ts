import {op, type Tensor, type TensorLike} from '@tensorflow/tfjs-core';
import {toTensor} from './to_tensor.js';
import {type Quantization, runQuantized} from './quantization.js';

const OP = 'uniformRequantize';

function uniformRequantize_<T extends Tensor>(
  x: T | TensorLike,
  inputQuantization: Quantization,
  outputQuantization: Quantization,
): T {
  const operands = {x: toTensor(OP, 'x', x, 'int32')};
  return runQuantized(OP, operands, {input: inputQuantization, output: outputQuantization});
}

/**
 * Moves quantized values to another scale and zero point, in integer arithmetic.
 *
 * ```js
 * const from = {...QINT32, scales: 0.01, zeroPoints: 0};
 * uniformRequantize([100, 9000], from, {...QINT8, scales: 0.5, zeroPoints: 0}).print(); // [2, 127]
 * ```
 */
export const uniformRequantize = op({uniformRequantize_});
