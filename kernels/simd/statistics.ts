import {statistics as byLoops} from '../cpu/ranges.js';
import type {HostTensor, Values} from '../shared/kernel_spec.js';
import type {RangePlan, StatisticsAttrs} from '../shared/ranges.js';
import {forEachBlock} from './lane_table.js';
import {BLOCK, type Workspace} from './workspace.js';

/** The range of a whole tensor of finite values, which every quantizer of 6 bits or more takes in every step. */
export function statistics(
  inputs: Record<'x', HostTensor>,
  plan: RangePlan<StatisticsAttrs>,
  workspace: Workspace,
): Values[] {
  const {perChannel, withMoments, ends} = plan.attrs;
  if (perChannel || withMoments) return byLoops(inputs, plan);
  const {values} = inputs.x;
  const block = workspace.reserve(4 * BLOCK);
  const range = workspace.reserve(8);
  workspace.u8.fill(0, range, range + 8);
  forEachBlock(values.length, (start, count) => {
    workspace.write(block, values, start, count);
    workspace.wasm.findRanges(block, 1, count, range);
  });
  const [low, high] = workspace.f32.subarray(range / 4, range / 4 + 2);
  if (!Number.isFinite(high - low)) return byLoops(inputs, plan);
  return [Float32Array.of(0 - Math.max(low, ends[0]), Math.min(high, ends[1]))];
}
