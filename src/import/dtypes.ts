import type {Tensor} from './saved_model/schema.js';

export interface Dtype {
  name: string;
  /** How TensorFlow stores an element. */
  storage: 'f16' | 'bf16' | 'f32' | 'f64' | 'i8' | 'u8' | 'i16' | 'u16' | 'i32' | 'u32' | 'i64' | 'u64' | 'string';
  /** What it is in tfjs. */
  tfjs: 'float32' | 'int32' | 'bool' | 'string' | 'complex64';
  /** The field of a constant that lists its values. */
  list: Exclude<keyof Tensor, 'dtype' | 'shape' | 'content'>;
}

/** By the number that TensorFlow gives each. */
const DTYPES: Record<number, [Dtype['name'], Dtype['storage'], Dtype['tfjs'], Dtype['list']]> = {
  1: ['float32', 'f32', 'float32', 'floats'],
  2: ['float64', 'f64', 'float32', 'doubles'],
  3: ['int32', 'i32', 'int32', 'ints'],
  4: ['uint8', 'u8', 'int32', 'ints'],
  5: ['int16', 'i16', 'int32', 'ints'],
  6: ['int8', 'i8', 'int32', 'ints'],
  7: ['string', 'string', 'string', 'strings'],
  8: ['complex64', 'f32', 'complex64', 'complexes'],
  9: ['int64', 'i64', 'int32', 'longs'],
  10: ['bool', 'u8', 'bool', 'bools'],
  11: ['qint8', 'i8', 'int32', 'ints'],
  12: ['quint8', 'u8', 'int32', 'ints'],
  13: ['qint32', 'i32', 'int32', 'ints'],
  14: ['bfloat16', 'bf16', 'float32', 'halves'],
  15: ['qint16', 'i16', 'int32', 'ints'],
  16: ['quint16', 'u16', 'int32', 'ints'],
  17: ['uint16', 'u16', 'int32', 'ints'],
  19: ['float16', 'f16', 'float32', 'halves'],
  22: ['uint32', 'u32', 'int32', 'unsignedInts'],
  23: ['uint64', 'u64', 'int32', 'unsignedLongs'],
};

/** TensorFlow 1 adds this for a reference to a variable. */
const REFERENCE = 100;

export function dtypeOf(number: number | undefined): Dtype | undefined {
  const row = DTYPES[(number ?? 0) % REFERENCE];
  return row && {name: row[0], storage: row[1], tfjs: row[2], list: row[3]};
}

/** TensorFlow's number for one of tfjs's types. */
export function dtypeNumber(name: Dtype['tfjs']): number {
  return Number(Object.entries(DTYPES).find(([, row]) => row[0] === name)![0]);
}

/** The name in model.json of the type that tfjs computes in. */
export function jsonDtype(number: number | undefined): string {
  const tfjs = dtypeOf(number)?.tfjs ?? 'invalid';
  return `DT_${tfjs === 'float32' ? 'FLOAT' : tfjs.toUpperCase()}`;
}
