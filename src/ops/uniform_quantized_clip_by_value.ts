import {op, type Tensor, type TensorLike} from '@tensorflow/tfjs-core';
import {toTensor} from './to_tensor.js';
import {type Quantization, runQuantized} from './quantization.js';

const OP = 'uniformQuantizedClipByValue';

function uniformQuantizedClipByValue_<T extends Tensor>(
  x: T | TensorLike,
  min: Tensor | TensorLike,
  max: Tensor | TensorLike,
  quantization: Quantization,
): T {
  const operands = {
    x: toTensor(OP, 'x', x, 'int32'),
    min: toTensor(OP, 'min', min, 'int32'),
    max: toTensor(OP, 'max', max, 'int32'),
  };
  return runQuantized(OP, operands, {'': quantization});
}

/**
 * Clamps quantized values to `min` and `max`, which are on the same quantization as `x`.
 *
 * ```js
 * uniformQuantizedClipByValue([-5, 3, 9], 0, 6, {...QINT32, scales: 1, zeroPoints: 0}).print(); // [0, 3, 6]
 * ```
 */
export const uniformQuantizedClipByValue = op({uniformQuantizedClipByValue_});
