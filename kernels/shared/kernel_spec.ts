import type {DataType, TensorInfo} from '@tensorflow/tfjs-core';

export type Values = Float32Array | Int32Array | Uint8Array;

export interface Shaped {
  shape: number[];
  dtype: DataType;
}

/** A tensor whose values can be read without waiting for a device. */
export interface HostTensor extends Shaped {
  dataId: object;
  values: Values;
}

/** What every backend needs to run one call: derived from shapes and attributes alone. */
export interface Plan {
  outputs: Shaped[];
}

/** Gives an input if it is on the host, and nothing if only a GPU holds it. */
export type Peek<Input extends string> = (name: Input) => HostTensor | undefined;

/** The backend-independent half of a kernel. Both checks throw on bad input. */
export interface KernelSpec<Input extends string, Attrs, P extends Plan> {
  /** TensorFlow's op name. */
  name: string;
  plan(inputs: Record<Input, Shaped>, attrs: Attrs): P;
  checkValues?(peek: Peek<Input>, plan: P): void;
}

export function allocate(dtype: DataType, size: number): Values {
  if (dtype === 'float32') return new Float32Array(size);
  return dtype === 'int32' ? new Int32Array(size) : new Uint8Array(size);
}

export function sizeOf(shape: readonly number[]): number {
  let size = 1;
  for (const extent of shape) size *= extent;
  return size;
}

/** tfjs casts to a wider dtype without converting, so a float32 tensor may hold an Int32Array. */
export function hostTensor({dataId, shape, dtype}: TensorInfo, stored: Values): HostTensor {
  const kind = stored[Symbol.toStringTag];
  let values = stored;
  if (dtype === 'float32' && kind !== 'Float32Array') values = new Float32Array(stored);
  if (dtype === 'int32' && kind !== 'Int32Array') values = new Int32Array(stored);
  return {dataId, shape, dtype, values};
}
