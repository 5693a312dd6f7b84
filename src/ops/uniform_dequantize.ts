import {op, type Tensor, type TensorLike} from '@tensorflow/tfjs-core';
import {toTensor} from './to_tensor.js';
import {type Quantization, runQuantized} from './quantization.js';

const OP = 'uniformDequantize';

function uniformDequantize_<T extends Tensor>(x: T | TensorLike, quantization: Quantization): T {
  const operands = {x: toTensor(OP, 'x', x, 'int32')};
  return runQuantized(OP, operands, {'': quantization});
}

/**
 * Gives the floats that quantized values stand for.
 *
 * ```js
 * uniformDequantize([1, 5], {...QINT8, scales: 0.5, zeroPoints: 1}).print(); // [0, 2]
 * ```
 */
export const uniformDequantize = op({uniformDequantize_});
