import {INT32_MAX, INT32_MIN} from '../../../kernels/shared/checks.js';
import {channelsAlong, ofChannel} from '../../../kernels/shared/quantization.js';
import {forEachOffset, transposedView} from '../../../kernels/shared/strided_view.js';
import {bytesOf, flipSignBits, plainWeight, type Weight} from '../../model/weights.js';
import {quoted, refuse} from '../../errors.js';
import type {LiteConstant} from './tensors.js';

const ARRAYS = {
  float32: Float32Array,
  float16: Uint16Array,
  int32: Int32Array,
  uint8: Uint8Array,
  int64: BigInt64Array,
  bool: Uint8Array,
  int16: Int16Array,
  int8: Int8Array,
};

/** A copy, since the bytes need not be aligned. */
function arrayOf({type, data}: LiteConstant): InstanceType<(typeof ARRAYS)[keyof typeof ARRAYS]> {
  return new ARRAYS[type as keyof typeof ARRAYS](new Uint8Array(data).buffer);
}

/** A constant with its axes in another order. */
export function transposed(tensor: LiteConstant, order: number[]): LiteConstant {
  const source = arrayOf(tensor);
  const values = source.slice();
  const view = transposedView(tensor.shape, order);
  const [length, stride] = [view.extents, view.strides].map(list => list[list.length - 1]);
  let at = 0;
  forEachOffset(view, view.extents.length - 1, offset => {
    for (let i = 0; i < length; i++) values[at++] = source[offset + i * stride];
  });
  const quantization = tensor.quantization && {...tensor.quantization, axis: order.indexOf(tensor.quantization.axis)};
  return {...tensor, shape: order.map(axis => tensor.shape[axis]), data: bytesOf(values), quantization};
}

/** The ends of int64 mean "no bound", as in a slice. */
function narrow(name: string, value: number): number {
  if (Math.abs(value) >= 2 ** 62) return value > 0 ? INT32_MAX : INT32_MIN;
  return value === (value | 0) ? value : refuse(`${quoted(name)} holds ${value}, and tfjs has only 32-bit integers`);
}

/** Its numbers as they are stored, whatever they stand for. Bytes and half floats keep their size. */
export function storedWeight(tensor: LiteConstant): Weight {
  const {name, type, shape} = tensor;
  const data = tensor.data;
  const asItIs = (spec: Omit<Weight['spec'], 'shape'>): Weight => ({
    spec: {shape, ...spec},
    bytes: data.length,
    read: () => (type === 'int8' ? flipSignBits(data) : data),
  });
  if (type === 'float16') return asItIs({dtype: 'float32', quantization: {dtype: 'float16'}});
  if (type.endsWith('int8'))
    return asItIs({dtype: 'int32', quantization: {dtype: 'uint8', scale: 1, min: type === 'int8' ? -128 : 0}});
  if (type === 'float32' || type === 'int32' || type === 'bool') return asItIs({dtype: type});
  return plainWeight(
    Int32Array.from(arrayOf(tensor) as ArrayLike<number | bigint>, value => narrow(name, Number(value))),
    shape,
  );
}

/** The floats that a quantized constant stands for. */
export function dequantizedWeight(tensor: LiteConstant): Weight {
  const {scales, zeroPoints, axis} = tensor.quantization!;
  const {count, inner} = channelsAlong(tensor.shape, axis);
  const levels = arrayOf(tensor);
  const values = new Float32Array(levels.length).map((_, i) => {
    const channel = Math.floor(i / inner) % count;
    return (Number(levels[i]) - ofChannel(zeroPoints, channel)) * ofChannel(scales, channel);
  });
  return plainWeight(values, tensor.shape);
}
