import {op, type Tensor, type TensorLike} from '@tensorflow/tfjs-core';
import type {ConvolutionOptions} from '../../kernels/shared/convolution.js';
import {toTensor} from './to_tensor.js';
import {type Quantization, runQuantized} from './quantization.js';

const OP = 'uniformQuantizedConvolutionHybrid';

function uniformQuantizedConvolutionHybrid_<T extends Tensor>(
  lhs: T | TensorLike,
  rhs: Tensor | TensorLike,
  rhsQuantization: Quantization,
  options: ConvolutionOptions = {},
): T {
  const operands = {lhs: toTensor(OP, 'lhs', lhs, 'float32'), rhs: toTensor(OP, 'rhs', rhs, 'int32')};
  return runQuantized(OP, operands, {rhs: rhsQuantization}, {options});
}

/**
 * Convolves float images or signals with 8-bit weights. Each image is quantized over its own range first.
 *
 * ```js
 * const q = {...QINT8, scales: 1, zeroPoints: 0};
 * uniformQuantizedConvolutionHybrid([[[0], [255]]], [[[2]]], q, {pad: 'same'}).print(); // [[[0], [510]]]
 * ```
 */
export const uniformQuantizedConvolutionHybrid = op({uniformQuantizedConvolutionHybrid_});
