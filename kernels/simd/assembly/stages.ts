// TensorFlow's fixed-point stages, as `Stages.levelOf` runs them, for a level that the floats leave in doubt.
import {clampWide, readQint32} from './lanes';

// A table starts with these words...
const LAST_CHANNEL: usize = 0;
const CENTERS: usize = 4;
const STAGE_COUNT: usize = 8;
const FIRST_STAGE: usize = 12;

// ...and goes on with these for each stage. A list is an address, and the bytes from one channel to the next.
const FLOAT_PASSES: usize = 0;
const MIN: usize = 4;
const MAX: usize = 8;
const MULTIPLIERS: usize = 12;
const SHIFTS: usize = 20;
const ZERO_POINTS: usize = 28;
const OFFSETS: usize = 36;
const STAGE_BYTES: usize = 44;

function ofChannel(list: usize, channel: usize): i64 {
  return load<i32>(load<usize>(list) + channel * load<usize>(list, 4));
}

/** `sum` includes its channel's center. */
export function exactLevel(table: usize, feature: usize, sum: i32): i32 {
  const channel = min(feature, load<usize>(table, LAST_CHANNEL));
  let value = sum - load<i32>(load<usize>(table, CENTERS) + channel * 4);
  let stage = table + FIRST_STAGE;
  for (let left = load<i32>(table, STAGE_COUNT); left > 0; left--, stage += STAGE_BYTES) {
    const floatPasses = load<i32>(stage, FLOAT_PASSES);
    const centered = (floatPasses > 0 ? readQint32(value) : <i64>value) - ofChannel(stage + ZERO_POINTS, channel);
    const halves = (centered * ofChannel(stage + MULTIPLIERS, channel)) >> (ofChannel(stage + SHIFTS, channel) - 1);
    value = clampWide((halves + 1) >> 1, i32.MIN_VALUE, i32.MAX_VALUE);
    const scaled = floatPasses > 1 ? readQint32(value) : <i64>value;
    value = clampWide(scaled + ofChannel(stage + OFFSETS, channel), load<i32>(stage, MIN), load<i32>(stage, MAX));
  }
  return value;
}
