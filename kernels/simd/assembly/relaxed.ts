// The module with relaxed SIMD. It works in the plain module's memory.
import {addProducts} from './dot';

export {sumChannels} from './depthwise_levels';
export {sumProducts} from './matmul';
export {interleave, packUnit, stageLevels} from './staging';

/** What this engine makes of a unit of four equal values and four equal weights. */
export function probe(value: i32, weight: i32): i32 {
  return i32x4.extract_lane(addProducts(i32x4.splat(0), i8x16.splat(<i8>value), i8x16.splat(<i8>weight)), 0);
}
