import {op, type Tensor, type TensorLike} from '@tensorflow/tfjs-core';
import type {ConvolutionOptions} from '../../kernels/shared/convolution.js';
import {toTensor} from './to_tensor.js';
import {type Quantization, runQuantized} from './quantization.js';

const OP = 'uniformQuantizedConvolution';

function uniformQuantizedConvolution_<T extends Tensor>(
  lhs: T | TensorLike,
  rhs: Tensor | TensorLike,
  lhsQuantization: Quantization,
  rhsQuantization: Quantization,
  outputQuantization: Quantization,
  options: ConvolutionOptions = {},
): T {
  const operands = {lhs: toTensor(OP, 'lhs', lhs, 'int32'), rhs: toTensor(OP, 'rhs', rhs, 'int32')};
  return runQuantized(
    OP,
    operands,
    {lhs: lhsQuantization, rhs: rhsQuantization, output: outputQuantization},
    {options},
  );
}

/**
 * Convolves 8-bit images or signals with 8-bit weights, and requantizes the sums to the output's scale.
 *
 * ```js
 * const q = {...QINT8, scales: 1, zeroPoints: 0};
 * uniformQuantizedConvolution([[[1], [2], [3]]], [[[1]], [[1]]], q, q, q).print(); // [[[3], [5]]]
 * ```
 */
export const uniformQuantizedConvolution = op({uniformQuantizedConvolution_});
