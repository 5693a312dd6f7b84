import {held, ROUNDER, stepsOf} from './lanes';

// Both operands of a product are held as int16 with their zero points taken off, so padding is 0.
// Weights lie in panels of eight features. A panel holds, for each pair of rows, each feature's two weights.

/** Adds a pair of rows to every panel. The lanes past the last feature hold garbage that nothing keeps. */
export function packRowPair(
  first: usize,
  second: usize,
  zeroPoints: usize,
  features: usize,
  to: usize,
  panelBytes: usize,
): void {
  const lowHalf = held(i32x4.splat(0xffff));
  for (let at: usize = 0; at < features * 4; at += 16) {
    const zeroPoint = v128.load(zeroPoints + at);
    const low = v128.and(i32x4.sub(v128.load(first + at), zeroPoint), lowHalf);
    const high = i32x4.shl(i32x4.sub(v128.load(second + at), zeroPoint), 16);
    v128.store(to + (at >> 5) * panelBytes + (at & 16), v128.or(low, high));
  }
}

/** Narrows rows of int32 to int16. Returns false if a value lies outside the 256 from `lowest`. */
export function stageRows(
  from: usize,
  to: usize,
  rows: i32,
  length: usize,
  toStride: usize,
  zeroPoint: i32,
  lowest: i32,
): bool {
  const zeroPoints = held(i16x8.splat(<i16>zeroPoint));
  const lowests = held(i16x8.splat(<i16>lowest));
  let seen = i32x4.splat(0);
  let seenInTails = 0;
  for (let row = 0; row < rows; row++, from += length * 4, to += toStride) {
    let i: usize = 0;
    for (; i + 8 <= length; i += 8) {
      const values = i16x8.narrow_i32x4_s(v128.load(from + i * 4), v128.load(from + i * 4, 16));
      seen = v128.or(seen, i16x8.sub(values, lowests));
      v128.store(to + i * 2, i16x8.sub(values, zeroPoints));
    }
    for (; i < length; i++) {
      const value = load<i32>(from + i * 4);
      seenInTails |= value - lowest;
      store<i16>(to + i * 2, value - zeroPoint);
    }
  }
  return seenInTails >>> 8 == 0 && !v128.any_true(i16x8.shr_u(seen, 8));
}

/** Widens each image's (min, max) at `ranges` to hold its values. A NaN among them makes min NaN. */
export function findRanges(from: usize, images: i32, length: usize, ranges: usize): void {
  for (let image = 0; image < images; image++, from += length * 4, ranges += 8) {
    let lows = f32x4.splat(0);
    let highs = lows;
    let poisons = lows;
    let i: usize = 0;
    for (; i + 4 <= length; i += 4) {
      const values = v128.load(from + i * 4);
      lows = f32x4.pmin(lows, values);
      highs = f32x4.pmax(highs, values);
      poisons = v128.or(poisons, f32x4.sub(values, values));
    }
    let low = min(
      min(f32x4.extract_lane(lows, 0), f32x4.extract_lane(lows, 1)),
      min(f32x4.extract_lane(lows, 2), f32x4.extract_lane(lows, 3)),
    );
    let high = max(
      max(f32x4.extract_lane(highs, 0), f32x4.extract_lane(highs, 1)),
      max(f32x4.extract_lane(highs, 2), f32x4.extract_lane(highs, 3)),
    );
    if (v128.any_true(poisons)) low = f32.NaN;
    for (; i < length; i++) {
      low = min(low, load<f32>(from + i * 4));
      high = max(high, load<f32>(from + i * 4));
    }
    store<f32>(ranges, min(low, load<f32>(ranges)));
    store<f32>(ranges, max(high, load<f32>(ranges, 4)), 4);
  }
}

/** Quantizes floats to [-128, 127] over their own range. */
export function quantizeImage(from: usize, to: usize, count: usize, inverseScale: f32, zeroPoint: f32): void {
  const lowest = held(f32x4.splat(-128));
  const highest = held(f32x4.splat(127));
  const factor = held(f32x4.splat(inverseScale));
  const offset = held(f32x4.splat(zeroPoint));
  const half = held(f32x4.splat(0.5));
  const rounder = held(f32x4.splat(ROUNDER));
  for (let at: usize = 0; at < count * 4; at += 16) {
    const level = f32x4.add(stepsOf(v128.load(from + at), factor, half), offset);
    v128.store(to + at, i32x4.sub(f32x4.add(f32x4.pmin(f32x4.pmax(lowest, level), highest), rounder), rounder));
  }
}

/** Lists where each output pixel's window starts in the staged images. */
export function listPixels(
  to: usize,
  images: i32,
  imageStep: i32,
  rows: i32,
  rowStep: i32,
  columns: i32,
  columnStep: i32,
): void {
  for (let image = 0; image < images; image++) {
    for (let row = 0; row < rows; row++) {
      for (let column = 0; column < columns; column++, to += 4)
        store<i32>(to, image * imageStep + row * rowStep + column * columnStep);
    }
  }
  // The depthwise kernel runs on to an even number of pixels.
  store<i32>(to, 0);
}
