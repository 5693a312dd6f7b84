// Reads the JSON form of tensors that tools/oracle/tensors.py writes.
import * as tf from '@tensorflow/tfjs';

export interface StoredTensor {
  dtype: 'float32' | 'int32' | 'bool';
  shape: number[];
  stored?: keyof typeof STORAGE;
  data?: string;
  formula?: {seed: number; limit: number; divisor: number};
  hash?: number;
  /** Present on a float sum. On the host, some sums run in TensorFlow's order. */
  sum?: {magnitudes: StoredTensor; terms: number; orderedOnHost?: boolean};
}

const STORAGE = {float32: Float32Array, int32: Int32Array, int8: Int8Array, bool: Uint8Array};

export function valuesOf({dtype, shape, stored, data, formula}: StoredTensor) {
  const values = new STORAGE[dtype](tf.util.sizeFromShape(shape)) as Float32Array | Int32Array | Uint8Array;
  if (!formula) {
    values.set(new STORAGE[stored](Uint8Array.from(atob(data), character => character.charCodeAt(0)).buffer));
    return values;
  }
  return values.map((_, i) => {
    const mixed = Math.imul(i + formula.seed, 0x9e3779b1);
    const scrambled = Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b) >>> 8;
    return ((scrambled % (2 * formula.limit + 1)) - formula.limit) / (formula.divisor || 1);
  });
}

export function tensorOf(stored: StoredTensor) {
  return tf.tensor(valuesOf(stored), stored.shape, stored.dtype);
}

/** A hash of 32-bit words that ignores the sign of zero. */
export function digest(values: tf.TypedArray) {
  let state = 0;
  for (const word of new Uint32Array(values.map(value => value + 0).buffer)) {
    state = Math.imul(state ^ word, 0x9e3779b1) + 1;
    state ^= state >>> 15;
  }
  return state >>> 0;
}
