import {type FixedPoint, POWERS_OF_TWO} from '../shared/fixed_point.js';
import {EXACT_INTEGER_LIMIT} from '../shared/float32.js';
import {type Channels, ofChannel} from '../shared/quantization.js';
import {LaneTable} from './lane_table.js';
import type {Workspace} from './workspace.js';

export const NO_ZERO_POINT = Int32Array.of(0);

/** The table of the `rescale` micro-kernel. */
export function rescaleTable(
  workspace: Workspace,
  channels: Channels,
  {multipliers, shifts}: FixedPoint,
  zeroPoints: ArrayLike<number>,
  outputZeroPoints: ArrayLike<number>,
): LaneTable {
  const ratios = multipliers.map((multiplier, channel) => {
    const largest = Math.max(Math.abs(ofChannel(zeroPoints, channel)), Math.abs(ofChannel(outputZeroPoints, channel)));
    return largest > EXACT_INTEGER_LIMIT ? NaN : multiplier / POWERS_OF_TWO[shifts[channel]];
  });
  return new LaneTable(workspace, channels, 6)
    .set(0, 'f32', ratios)
    .set(1, 'f32', zeroPoints)
    .set(2, 'i32', outputZeroPoints)
    .set(3, 'i32', zeroPoints)
    .set(4, 'i32', multipliers)
    .set(5, 'i32', shifts);
}
