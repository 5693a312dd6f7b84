import type {TensorInfo} from '@tensorflow/tfjs-core';
import {roundingBarrier} from '../gpu/arithmetic.js';
import {nudgeShader, roundToGrid} from '../gpu/fake_quant.js';
import {forRowsOfChunk} from '../gpu/reduce.js';
import type {FakeQuantGradientInput, FakeQuantInput, FakeQuantPlan} from '../shared/fake_quant.js';
import type {PackedGpu} from './packed_gpu.js';
import {chunkTexels, reduceTexels, texelGrid} from './packed_reduce.js';
import {clearPadding, NAN_LANES} from './samplers.js';

/** Reads the ranges of the two channels under texel number `texel` of x. */
function readRanges(channels: number): string {
  const pairs = Math.ceil(channels / 2);
  const [first, second] = channels === 1 ? ['xxxx', 'zzzz'] : ['xyxy', 'zwzw'];
  return `
    int pair = ${pairs === 1 ? '0' : `texel % ${pairs}`};
    vec4 ends = rangesTexel(pair);
    vec4 scales = rangesTexel(${pairs} + pair);
    vec4 low = ends.${first};
    vec4 high = ends.${second};
    vec4 scale = scales.${first};
    vec4 inverseScale = scales.${second};
    bvec4 unset = equal(floatBitsToUint(scale) | floatBitsToUint(inverseScale), uvec4(0));`;
}

export function fakeQuant(
  inputs: Record<FakeQuantInput, TensorInfo>,
  plan: FakeQuantPlan,
  gpu: PackedGpu,
): TensorInfo[] {
  const ranges = gpu.runAsPacked(nudgeShader(inputs, plan, gpu));
  const code = `${NAN_LANES} ${roundingBarrier('vec4')} ${roundToGrid('vec4', plan.divides)}
    vec4 computeTexel(int texel) {
      ${readRanges(plan.channels)}
      vec4 value = xTexel(texel);
      return selectLanes(selectLanes(roundToGrid(value, low, high, scale, inverseScale), value, nanLanes(value)), vec4(0), unset);
    }`;
  return [gpu.runPacked({inputs: {x: inputs.x, ranges}, output: plan.outputs[0], code})];
}

/** The gradients of min and max. Each texel of the partial sums holds two channels' for min, then their two for max. */
function rangeGradients(
  operands: Record<'x' | 'dy' | 'ranges', TensorInfo>,
  {channels, outputs}: FakeQuantPlan,
  gpu: PackedGpu,
): TensorInfo[] {
  const {shape} = operands.x;
  const {height, pairs: width} = texelGrid(shape, channels);
  const code = `
    vec4 computeTexel(int texel) {
      ${readRanges(channels)}
      int chunk = texel / ${width};
      vec4 below = vec4(0);
      vec4 above = vec4(0);
      ${forRowsOfChunk(height)} {
        int source = row * ${width} + pair;
        vec4 value = xTexel(source);
        vec4 gradient = dyTexel(source);
        vec4 under = gradient * vec4(lessThan(value, low));
        vec4 over = gradient * vec4(greaterThan(value, high));
        ${clearPadding(shape, 'source', 'under', 'over')}
        below += under;
        above += over;
      }
      return selectLanes(vec4(below.xy + below.zw, above.xy + above.zw), vec4(0), unset);
    }`;
  const sums = reduceTexels(gpu, gpu.runPacked({inputs: operands, output: chunkTexels(height, width), code}), width);
  return ['xy', 'zw'].map((lanes, end) => {
    const total = `
      vec4 computeTexel(int texel) {
        vec2 total = vec2(0);
        for (int row = 0; row < ${sums.shape[0] / 2}; row++) total += sumsTexel(row * ${width} + texel).${lanes};
        return vec4(${channels === 1 ? 'total.x + total.y, 0' : 'total'}, 0, 0);
      }`;
    return gpu.runPacked({inputs: {sums}, output: outputs[1 + end], code: total});
  });
}

export function fakeQuantGradient(
  inputs: Record<FakeQuantGradientInput, TensorInfo>,
  plan: FakeQuantPlan,
  gpu: PackedGpu,
): TensorInfo[] {
  const operands = {x: inputs.x, dy: inputs.dy, ranges: gpu.runAsPacked(nudgeShader(inputs, plan, gpu))};
  const code = `
    vec4 computeTexel(int texel) {
      ${readRanges(plan.channels)}
      vec4 value = xTexel(texel);
      return dyTexel(texel) * selectLanes(vec4(greaterThanEqual(value, low)) * vec4(lessThanEqual(value, high)), vec4(1), unset);
    }`;
  const dx = gpu.runPacked({inputs: operands, output: plan.outputs[0], code});
  return plan.outputs.length === 1 ? [dx] : [dx, ...rangeGradients(operands, plan, gpu)];
}
