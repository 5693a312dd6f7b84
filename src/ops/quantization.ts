import type {Tensor, TensorLike} from '@tensorflow/tfjs-core';
import {fail, INT32_MAX, INT32_MIN, show} from '../../kernels/shared/checks.js';
import {NAMES, type QuantizationAttrs, type Role} from '../../kernels/shared/quantization.js';
import {runKernel} from './run_kernel.js';
import {toTensor} from './to_tensor.js';

/** Describes an int32 tensor whose value `q` stands for `(q - zeroPoint) * scale`. */
export interface Quantization {
  /** A scalar, or one for each slice along `axis`. */
  scales: Tensor | TensorLike;
  /** A scalar, or one for each slice along `axis`. */
  zeroPoints: Tensor | TensorLike;
  /** Absent or -1: per tensor, as in TensorFlow. */
  axis?: number;
  /** The lowest integer that the tensor may hold. */
  minVal: number;
  /** The highest. */
  maxVal: number;
}

/** From -128 to 127. Spread it into a quantization: `{...QINT8, scales: 0.1, zeroPoints: 0}`. */
export const QINT8: Readonly<{minVal: number; maxVal: number}> = Object.freeze({minVal: -128, maxVal: 127});
/** Symmetric about 0, as weights usually are. */
export const QINT8_NARROW: Readonly<{minVal: number; maxVal: number}> = Object.freeze({minVal: -127, maxVal: 127});
/** From 0 to 255. */
export const QUINT8: Readonly<{minVal: number; maxVal: number}> = Object.freeze({minVal: 0, maxVal: 255});
/** For sums and biases. */
export const QINT32: Readonly<{minVal: number; maxVal: number}> = Object.freeze({minVal: INT32_MIN, maxVal: INT32_MAX});

/** Runs the kernel of a uniform-quantized op, with each quantization split into inputs and attributes. */
export function runQuantized<T extends Tensor>(
  op: string,
  operands: Record<string, Tensor>,
  quantizations: Partial<Record<Role, Quantization>>,
  extraAttrs?: object,
): T {
  const inputs = Object.assign({}, operands);
  const attrs: Record<string, unknown> = {};
  Object.assign(attrs, extraAttrs);
  for (const role of Object.keys(quantizations) as Role[]) {
    const names = NAMES[role];
    const name = names.argument;
    const quantization = quantizations[role];
    if (typeof quantization !== 'object' || quantization === null) {
      fail(op, `${name} must be an object with scales, zeroPoints, minVal and maxVal, got ${show(quantization)}`);
    }
    const {scales, zeroPoints, axis = -1, minVal, maxVal} = quantization;
    inputs[names.scales] = toTensor(op, `${name}.scales`, scales, 'float32');
    inputs[names.zeroPoints] = toTensor(op, `${name}.zeroPoints`, zeroPoints, 'int32');
    const own: QuantizationAttrs = {axis, minVal, maxVal};
    if (role) attrs[role] = own;
    else Object.assign(attrs, own);
  }
  return runKernel<T>(`U${op.slice(1)}`, inputs, attrs);
}
