import type {TensorInfo} from '@tensorflow/tfjs-core';
import {CHUNK, chunksOf, type Combine, forRowsOfChunk, sum} from '../gpu/reduce.js';
import {type Shaped, sizeOf} from '../shared/kernel_spec.js';
import type {PackedGpu} from './packed_gpu.js';
import {packedLayout} from './samplers.js';

/** A tensor's texels as `height` rows of `pairs`, so that each column holds two channels, or all of the only one. */
export function texelGrid(shape: number[], channels: number): {height: number; pairs: number} {
  const {texelRows, texelColumns} = packedLayout(shape);
  const pairs = Math.ceil(channels / 2);
  return {height: (sizeOf(shape.slice(0, -2)) * texelRows * texelColumns) / pairs, pairs};
}

/** Room for one row of `width` texels for each chunk of `height` rows. */
export function chunkTexels(height: number, width: number): Shaped {
  return {shape: [2 * chunksOf(height), 2 * width], dtype: 'float32'};
}

/** Combines texels down each of `width` texel columns, by chunks and from 0, until few are left. */
export function reduceTexels(gpu: PackedGpu, parts: TensorInfo, width: number, combine: Combine = sum): TensorInfo {
  const rows = parts.shape[0] / 2;
  if (rows <= CHUNK) return parts;
  const code = `
    vec4 computeTexel(int texel) {
      int chunk = texel / ${width};
      vec4 total = vec4(0);
      ${forRowsOfChunk(rows)} total = ${combine('total', `partsTexel(row * ${width} + texel % ${width})`)};
      return total;
    }`;
  return reduceTexels(gpu, gpu.runPacked({inputs: {parts}, output: chunkTexels(rows, width), code}), width, combine);
}
