import type {io} from '@tensorflow/tfjs-core';

export type WeightSpec = Omit<io.WeightsManifestEntry, 'name'>;

/** A constant as it is saved. Its bytes are made only when they are asked for, so that a large model streams. */
export interface Weight {
  spec: WeightSpec;
  bytes: number;
  read(): Uint8Array;
  /** The same bytes in pieces, where joining them would take a large copy. */
  readParts?(): Iterable<Uint8Array>;
}

export interface Constant {
  shape: number[];
  values: Float32Array | Int32Array;
}

export function bytesOf({buffer, byteOffset, byteLength}: ArrayBufferView): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}

/** As many as a call can safely take as arguments. */
const KEY_PART = 4096;

/** A text that only equal bits give. Printing the numbers takes many times as long. */
export function keyOf({buffer, byteOffset, length}: Float32Array | Int32Array): string {
  const halves = new Uint16Array(buffer, byteOffset, 2 * length);
  let key = '';
  for (let at = 0; at < halves.length; at += KEY_PART)
    key += Reflect.apply(String.fromCharCode, undefined, halves.subarray(at, at + KEY_PART));
  return key;
}

export function plainWeight(values: Float32Array | Int32Array, shape: number[]): Weight {
  const dtype = values[Symbol.toStringTag] === 'Float32Array' ? 'float32' : 'int32';
  return {spec: {shape, dtype}, bytes: values.byteLength, read: () => bytesOf(values)};
}

/** Adds 128 to signed bytes, or takes it from unsigned ones. */
export function flipSignBits(bytes: Uint8Array): Uint8Array {
  const flipped = new Uint8Array(bytes);
  const words = new Int32Array(flipped.buffer, 0, bytes.length >>> 2);
  for (let i = 0; i < words.length; i++) words[i] ^= 0x80808080;
  for (let i = words.byteLength; i < bytes.length; i++) flipped[i] ^= 0x80;
  return flipped;
}

/** A manifest has no int8, but its uint8 quantization loads one byte a weight into int32, exactly. */
export function int8Weight(levels: Int8Array, shape: number[]): Weight {
  return {
    spec: {shape, dtype: 'int32', quantization: {dtype: 'uint8', scale: 1, min: -128}},
    bytes: levels.length,
    read: () => flipSignBits(bytesOf(levels)),
  };
}

/** It keeps the type that it is stored in, and is computed when it is read. */
export function transposedMatrix(matrix: Weight): Weight {
  const [rows, columns] = matrix.spec.shape;
  const width = matrix.bytes / (rows * columns);
  const read = (): Uint8Array => {
    const Elements = width === 4 ? Int32Array : width === 2 ? Uint16Array : Uint8Array;
    const source = new Elements(new Uint8Array(matrix.read()).buffer);
    const result = new Elements(source.length);
    for (let row = 0; row < rows; row++)
      for (let column = 0; column < columns; column++) result[column * rows + row] = source[row * columns + column];
    return bytesOf(result);
  };
  return {spec: {...matrix.spec, shape: [columns, rows]}, bytes: matrix.bytes, read};
}

function fromFloat16(bits: number): number {
  const sign = bits >> 15 ? -1 : 1;
  const exponent = (bits >> 10) & 31;
  const fraction = bits & 1023;
  if (exponent === 31) return fraction ? NaN : sign * Infinity;
  return sign * (exponent ? 1024 + fraction : 2 * fraction) * 2 ** (exponent - 25);
}

/** The numbers that tfjs loads. Nothing for a weight of another type. */
export function decodeWeight(weight: Weight): Constant | undefined {
  const {shape, dtype, quantization} = weight.spec;
  if (dtype !== 'float32' && dtype !== 'int32') return undefined;
  const Values = dtype === 'float32' ? Float32Array : Int32Array;
  // A copy, since the bytes need not be aligned.
  const {buffer} = new Uint8Array(weight.read());
  if (!quantization) return {shape, values: new Values(buffer)};
  const {scale = 1, min = 0} = quantization;
  const stored = quantization.dtype === 'uint8' ? new Uint8Array(buffer) : new Uint16Array(buffer);
  const values = new Values(stored.length);
  for (let i = 0; i < stored.length; i++) {
    const value = quantization.dtype === 'float16' ? fromFloat16(stored[i]) : stored[i] * scale + min;
    values[i] = dtype === 'int32' ? Math.round(value) : value;
  }
  return {shape, values};
}

/** An integer weight less `offset`, if that fits int8. */
export function decodeLevels(weight: Weight, offset: number): Int8Array | undefined {
  const {dtype, quantization} = weight.spec;
  if (dtype !== 'int32') return undefined;
  if (quantization?.dtype === 'uint8' && quantization.scale === 1 && quantization.min === offset - 128)
    return new Int8Array(flipSignBits(weight.read()).buffer);
  const {values} = decodeWeight(weight)!;
  const levels = Int8Array.from(values, value => value - offset);
  return values.every((value, i) => value - offset === levels[i]) ? levels : undefined;
}

/** Integers in the narrowest type of levels that holds them, if one does. */
export function narrowest(values: Float32Array | Int32Array): Int8Array | Int16Array | undefined {
  let largest = 0;
  for (let i = 0; i < values.length; i++) largest = Math.max(largest, values[i], -1 - values[i]);
  return largest < 128 ? new Int8Array(values) : largest < 2 ** 15 ? new Int16Array(values) : undefined;
}
