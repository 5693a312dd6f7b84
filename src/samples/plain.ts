import {type Tensor, tensor} from '@tensorflow/tfjs-core';
import type {Shaped, Values} from '../../kernels/shared/kernel_spec.js';

/** A tensor's values on the host, where they need no disposing. */
export interface Plain extends Shaped {
  /** Empty for strings. */
  values: Values;
  texts?: string[];
}

/** By the names of nodes. */
export type Feeds = Record<string, Plain>;

export async function plainOf(given: Tensor): Promise<Plain> {
  const {shape, dtype} = given;
  if (dtype === 'string') return {shape, dtype, values: new Float32Array(), texts: await given.data<'string'>()};
  return {shape, dtype, values: await given.data()};
}

export function tensorOf({values, texts, shape, dtype}: Plain): Tensor {
  return tensor(texts ?? values, shape, dtype);
}
