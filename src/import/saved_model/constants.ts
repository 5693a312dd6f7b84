import type {io} from '@tensorflow/tfjs-core';
import {INT32_MAX, INT32_MIN, show} from '../../../kernels/shared/checks.js';
import {sizeOf} from '../../../kernels/shared/kernel_spec.js';
import {bytesOf, flipSignBits, type Weight} from '../../model/weights.js';
import {type Dtype, dtypeOf} from '../dtypes.js';
import {quoted, refuse} from '../../errors.js';
import {sizesOf, type Tensor} from './schema.js';

/** No tensor may claim more than this, however few bytes spell it. */
const TENSOR_LIMIT = 2 ** 30;

const ARRAYS = {
  f16: Uint16Array,
  bf16: Uint16Array,
  f32: Float32Array,
  f64: Float64Array,
  i8: Int8Array,
  u8: Uint8Array,
  i16: Int16Array,
  u16: Uint16Array,
  i32: Int32Array,
  u32: Uint32Array,
  i64: BigInt64Array,
  u64: BigUint64Array,
};

type Storage = keyof typeof ARRAYS;
type Stored = InstanceType<(typeof ARRAYS)[Storage]>;

/** TensorFlow writes the ends of int64 to mean "no bound", as in a slice. Any other large value would be lost. */
function narrow(name: string, value: number): number {
  if (Math.abs(value) >= 2 ** 62) return value > 0 ? INT32_MAX : INT32_MIN;
  if (value !== (value | 0)) refuse(`${quoted(name)} holds ${value}, and tfjs has only 32-bit integers`);
  return value;
}

/** The bytes that tfjs reads. Those of float32, int32, float16, bool and uint8 are TensorFlow's own. */
function translate(name: string, storage: Storage, raw: Uint8Array): Uint8Array {
  if (['f32', 'i32', 'f16', 'u8'].includes(storage)) return raw;
  if (storage === 'i8') return flipSignBits(raw);
  const stored: ArrayLike<number | bigint> = new ARRAYS[storage](new Uint8Array(raw).buffer);
  const result = storage === 'f64' ? new Float32Array(stored.length) : new Int32Array(stored.length);
  for (let i = 0; i < stored.length; i++) {
    const value = Number(stored[i]);
    result[i] = storage === 'f64' ? value : storage === 'bf16' ? value << 16 : narrow(name, value);
  }
  return bytesOf(result);
}

function quantizationOf({storage, tfjs}: Dtype): io.WeightsManifestEntry['quantization'] {
  if (storage === 'f16') return {dtype: 'float16'};
  // A manifest has no int8, but this loads one byte a weight into int32, exactly.
  return tfjs === 'int32' && storage.endsWith('8')
    ? {dtype: 'uint8', scale: 1, min: storage === 'i8' ? -128 : 0}
    : undefined;
}

function checkClaim(name: string, shape: number[], bytes: number): void {
  if (shape.some(size => size < 0)) refuse(`${quoted(name)} has the shape ${show(shape)}, which is not a constant's`);
  if (!(bytes <= TENSOR_LIMIT))
    refuse(`${quoted(name)} claims ${bytes} bytes for the shape ${show(shape)}, and the limit is ${TENSOR_LIMIT}`);
}

function knownDtype(name: string, number: number): Dtype {
  return dtypeOf(number) ?? refuse(`${quoted(name)} has TensorFlow's type number ${number}, which tfjs cannot hold`);
}

/** A weight whose raw bytes come from `readRaw`. `available` is how many the file has, if it has them all. */
export function numericWeight(
  name: string,
  dtypeNumber: number,
  shape: number[],
  available: number | undefined,
  readRaw: (length: number) => Uint8Array,
): Weight {
  const dtype = knownDtype(name, dtypeNumber);
  const {storage, tfjs} = dtype;
  if (storage === 'string') refuse(`${quoted(name)} is a string variable, which this converter does not read`);
  const length = sizeOf(shape) * (tfjs === 'complex64' ? 2 : 1);
  const width = ARRAYS[storage].BYTES_PER_ELEMENT;
  checkClaim(name, shape, length * width);
  if (available !== undefined && available !== length * width) {
    refuse(
      `${quoted(name)} is damaged: it has ${available} bytes, and its shape ${show(shape)} needs ${length * width}`,
    );
  }
  const quantization = quantizationOf(dtype);
  return {
    spec: {shape, dtype: tfjs, ...(quantization && {quantization})},
    bytes: length * (quantization || tfjs === 'bool' ? width : 4),
    read: () => translate(name, storage, readRaw(length)),
  };
}

/** A list may be shorter than its shape: its last element repeats, and an empty one means zeros. */
function expandList(tensor: Tensor, {storage, tfjs, list}: Dtype, length: number): Uint8Array {
  const stored = new ARRAYS[storage as Storage](length) as Stored & Record<number, number | bigint>;
  const values = tensor[list];
  const period = tfjs === 'complex64' ? 2 : 1;
  const given = Math.min(values.length, length);
  for (let i = 0; i < given; i++)
    stored[i] = storage === 'i64' || storage === 'u64' ? BigInt(String(values[i])) : Number(values[i]);
  for (let i = given; i < length && given >= period; i++) stored[i] = stored[i - period];
  return bytesOf(stored);
}

function stringWeight(name: string, shape: number[], strings: Uint8Array[]): Weight {
  const count = sizeOf(shape);
  const last = strings[strings.length - 1] ?? new Uint8Array();
  const bytes = strings
    .slice(0, count)
    .reduce((sum, {length}) => sum + length, 4 * count + Math.max(0, count - strings.length) * last.length);
  checkClaim(name, shape, bytes);
  const read = (): Uint8Array => {
    const result = Buffer.alloc(bytes);
    for (let i = 0, at = 0; i < count; i++) {
      const text = strings[i] ?? last;
      at = result.writeUInt32LE(text.length, at);
      result.set(text, at);
      at += text.length;
    }
    return result;
  };
  return {spec: {shape, dtype: 'string'}, bytes, read};
}

export function constantWeight(name: string, tensor: Tensor): Weight {
  const dtype = knownDtype(name, tensor.dtype);
  const shape = sizesOf(tensor.shape);
  if (dtype.storage === 'string') return stringWeight(name, shape, tensor.strings);
  if (tensor.content.length > 0)
    return numericWeight(name, tensor.dtype, shape, tensor.content.length, () => tensor.content);
  return numericWeight(name, tensor.dtype, shape, undefined, length => expandList(tensor, dtype, length));
}
