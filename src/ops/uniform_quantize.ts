import {op, type Tensor, type TensorLike} from '@tensorflow/tfjs-core';
import {toTensor} from './to_tensor.js';
import {type Quantization, runQuantized} from './quantization.js';

const OP = 'uniformQuantize';

function uniformQuantize_<T extends Tensor>(x: T | TensorLike, quantization: Quantization): T {
  const operands = {x: toTensor(OP, 'x', x, 'float32')};
  return runQuantized(OP, operands, {'': quantization});
}

/**
 * Rounds floats to the nearest step, halves upwards, and clamps them. The result is int32.
 *
 * ```js
 * uniformQuantize([-0.25, 0.1], {...QINT8, scales: 0.1, zeroPoints: 0}).print(); // [-2, 1]
 * ```
 */
export const uniformQuantize = op({uniformQuantize_});
