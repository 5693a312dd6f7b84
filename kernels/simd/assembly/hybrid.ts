// The two ends of a hybrid product. Each image has a range of four words: its scale, its zero point as staged,
// its zero point, and what staging adds to its levels.
import {FloatBits, held} from './lanes';
import {quantizeLevels, setGrid} from './levels';
import {findRanges} from './packing';

function roundFlushed(value: f64): f32 {
  const rounded = <f32>value;
  return rounded < f32.MIN_NORMAL_VALUE ? 0 : rounded;
}

function roundHalfAway(value: f64): i32 {
  const whole = trunc(value);
  return <i32>(abs(value - whole) >= 0.5 ? whole + copysign<f64>(1, value) : whole);
}

/** As `dynamicRange` in shared/. It sets the grid, stores the scale at `range`, and gives the zero point. */
function settleRange(range: usize): i32 {
  const lowest = <f64>load<f32>(range);
  const highest = <f64>load<f32>(range, 4);
  let scale = isFinite(highest - lowest) ? roundFlushed((highest - lowest) / 255) : f32.NaN;
  let inverseScale: f32 = 0;
  let zeroPoint = 0;
  if (scale > 0) {
    const below = -lowest / scale;
    const above = highest / scale;
    inverseScale = roundFlushed(255 / (highest - lowest));
    zeroPoint = roundHalfAway(min<f64>(max<f64>(128 + below < 127 + above ? below - 128 : 127 - above, -128), 127));
  }
  if (scale == 0) scale = 1;
  setGrid(reinterpret<i32>(inverseScale), zeroPoint, -128, 127, 0);
  store<f32>(range, scale);
  return zeroPoint;
}

/** Quantizes an image over its own range. Staging will add `shift + shiftPerZeroPoint * zeroPoint` to its levels. */
export function quantizeOverRange(
  from: usize,
  length: usize,
  range: usize,
  shift: i32,
  shiftPerZeroPoint: i32,
  to: usize,
): void {
  store<u64>(range, 0);
  findRanges(from, 1, length, range);
  const zeroPoint = settleRange(range);
  const ownShift = shift + shiftPerZeroPoint * zeroPoint;
  store<i32>(range, zeroPoint + ownShift, 4);
  store<i32>(range, zeroPoint, 8);
  store<i32>(range, ownShift, 12);
  quantizeLevels(from, length, to);
}

/** Rounds an image to 16 bits over its own range, and stores their scale at `range`, which has two words. */
export function quantizeWidely(from: usize, length: usize, range: usize, to: usize): void {
  store<u64>(range, 0);
  findRanges(from, 1, length, range);
  const largest = max(abs(load<f32>(range)), load<f32>(range, 4));
  const scale = isFinite(largest) ? largest / 32767 : f32.NaN;
  store<f32>(range, scale);
  setGrid(reinterpret<i32>(<f32>1 / scale), 0, -32767, 32767, 1);
  quantizeLevels(from, length, to);
}

/**
 * Turns rows of sums into floats, in place. `features` is a multiple of four. From `table` lie their totals of weights,
 * `listBytes` further their scales, and as far again their biases.
 */
export function finishHybrid(
  sums: usize,
  stride: usize,
  pixels: i32,
  features: usize,
  table: usize,
  listBytes: usize,
  range: usize,
  rangeStep: usize,
  min: FloatBits,
  max: FloatBits,
): void {
  const lowest = held(i32x4.splat(min));
  const highest = held(i32x4.splat(max));
  const clamps = isFinite(reinterpret<f32>(min)) || isFinite(reinterpret<f32>(max));
  for (let pixel = 0; pixel < pixels; pixel++, range += rangeStep, sums += stride) {
    const scale = v128.load32_splat(range);
    const zeroPoint = v128.load32_splat(range, 4);
    const end = sums + features * 4;
    for (let at = sums, entry = table; at < end; at += 16, entry += 16) {
      const sum = f32x4.convert_i32x4_s(i32x4.sub(v128.load(at), i32x4.mul(zeroPoint, v128.load(entry))));
      const product = f32x4.mul(f32x4.mul(sum, scale), v128.load(entry + listBytes));
      v128.store(at, f32x4.add(product, v128.load(entry + 2 * listBytes)));
    }
    // In the loop above, this would take longer than the rest even where it is not wanted.
    if (clamps)
      for (let at = sums; at < end; at += 16) v128.store(at, f32x4.min(f32x4.max(v128.load(at), lowest), highest));
  }
}
