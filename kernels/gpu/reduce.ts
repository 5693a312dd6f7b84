import type {TensorInfo} from '@tensorflow/tfjs-core';
import type {Shaped} from '../shared/kernel_spec.js';
import {type Gpu, typeOf} from './shader.js';

/** How many values one invocation combines. Fixed passes, with no atomics, give the same sum on every run. */
export const CHUNK = 128;

export function chunksOf(count: number): number {
  return Math.max(1, Math.ceil(count / CHUNK));
}

/** Opens a loop of `row` over chunk number `chunk` of `rows` rows. */
export function forRowsOfChunk(rows: number): string {
  return `for (int row = chunk * ${CHUNK}; row < min((chunk + 1) * ${CHUNK}, ${rows}); row++)`;
}

export type Combine = (total: string, value: string) => string;

export const sum: Combine = (total, value) => `${total} + ${value}`;

/** Combines chunks of a matrix's rows, starting from 0, until one chunk is left. */
export function reduceToOneChunk(gpu: Gpu, matrix: TensorInfo, combine = sum): TensorInfo {
  const [rows, columns] = matrix.shape;
  if (rows <= CHUNK) return matrix;
  const type = typeOf(matrix);
  const code = `
    ${type} compute(int index) {
      int chunk = index / ${columns};
      ${type} total = ${type}(0);
      ${forRowsOfChunk(rows)} { total = ${combine('total', `xAt(row * ${columns} + index % ${columns})`)}; }
      return total;
    }`;
  const output = {shape: [chunksOf(rows), columns], dtype: matrix.dtype};
  return reduceToOneChunk(gpu, gpu.run({inputs: {x: matrix}, output, code}), combine);
}

/** Combines each of a short matrix's columns, from column `first`, into `output`. */
export function combineColumns(gpu: Gpu, matrix: TensorInfo, output: Shaped, first = 0, combine = sum): TensorInfo {
  const [rows, columns] = matrix.shape;
  const type = typeOf(matrix);
  const code = `
    ${type} compute(int index) {
      ${type} total = ${type}(0);
      for (int row = 0; row < ${rows}; row++) { total = ${combine('total', `xAt(row * ${columns} + ${first} + index)`)}; }
      return total;
    }`;
  return gpu.run({inputs: {x: matrix}, output, code});
}
