import type {TensorInfo} from '@tensorflow/tfjs-core';
import {float, type Gpu} from '../gpu/shader.js';
import * as shaders from '../gpu/ranges.js';
import {type Combine, forRowsOfChunk} from '../gpu/reduce.js';
import {sizeOf} from '../shared/kernel_spec.js';
import type {RangePlan, StatisticsAttrs} from '../shared/ranges.js';
import type {PackedGpu} from './packed_gpu.js';
import {chunkTexels, reduceTexels, texelGrid} from './packed_reduce.js';
import {clearPadding, NAN_LANES} from './samplers.js';

/** Each texel of the partial results holds two fields of two channels, as those of the output do. */
export function statistics(
  inputs: Record<'x', TensorInfo>,
  {attrs, outputs: [output]}: RangePlan<StatisticsAttrs>,
  gpu: PackedGpu,
): TensorInfo[] {
  const {shape} = inputs.x;
  const [fields, channels] = output.shape;
  const {height, pairs} = texelGrid(shape, channels);
  const width = (pairs * fields) / 2;
  const combine: Combine = (total, value) =>
    `(texel % ${width} < ${pairs} ? max(${total}, ${value}) : ${total} + ${value})`;
  const ofChunks = `${NAN_LANES}
    vec4 computeTexel(int texel) {
      int chunk = texel / ${width};
      int pair = texel % ${pairs};
      vec4 infinity = uintBitsToFloat(uvec4(0x7f800000u));
      vec4 below = vec4(0), above = vec4(0), squares = vec4(0), sizes = vec4(0);
      ${forRowsOfChunk(height)} {
        int source = row * ${pairs} + pair;
        vec4 given = xTexel(source);
        ${clearPadding(shape, 'source', 'given')}
        vec4 value = selectLanes(clamp(given, ${attrs.ends.map(float)}), given, equal(abs(given), infinity));
        bvec4 nan = nanLanes(given);
        below = selectLanes(max(below, -value), infinity, nan);
        above = selectLanes(max(above, value), infinity, nan);
        ${attrs.withMoments ? 'squares += value * value; sizes += selectLanes(abs(value), infinity, nan);' : ''}
      }
      vec4 result = texel % ${width} < ${pairs}
        ? vec4(max(below.xy, below.zw), max(above.xy, above.zw))
        : vec4(squares.xy + squares.zw, sizes.xy + sizes.zw) * ${float(channels / Math.max(sizeOf(shape), 1))};
      return ${channels === 1 ? combine('result', 'result.yxwz') : 'result'};
    }`;
  const parts = reduceTexels(
    gpu,
    gpu.runPacked({inputs, output: chunkTexels(height, width), code: ofChunks}),
    width,
    combine,
  );
  const code = `
    vec4 computeTexel(int texel) {
      vec4 total = vec4(0);
      for (int row = 0; row < ${parts.shape[0] / 2}; row++) total = ${combine('total', `partsTexel(row * ${width} + texel)`)};
      return total;
    }`;
  return [gpu.runPacked({inputs: {parts}, output, code})];
}

/** Runs plain shaders on packed textures, which is what feeds and reads these small tensors. */
function staysPacked<Inputs, P>(
  implementation: (inputs: Inputs, plan: P, gpu: Gpu) => TensorInfo[],
): (inputs: Inputs, plan: P, device: PackedGpu) => TensorInfo[] {
  return (inputs, plan, device) =>
    implementation(inputs, plan, {
      run: shader => device.runAsPacked(shader),
      runCells: shader => device.runCells(shader),
      constant: (values, shape) => device.constant(values, shape),
    });
}

export const weightRange = staysPacked(shaders.weightRange);
export const followRange = staysPacked(shaders.followRange);
export const learnRange = staysPacked(shaders.learnRange);
