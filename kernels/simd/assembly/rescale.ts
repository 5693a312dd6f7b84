import {clampLanes, clampWide, FIELD, held, nextEntry, readQint32} from './lanes';

/** Adding 1.5 * 2^23 rounds a float to an integer, which its low bits then hold. */
const ROUNDER: f32 = 12582912;

/** Three float32 roundings move a product by less than this share of it. */
const RELATIVE_ERROR: f32 = 1.0 / 4194304.0;

function rescaleExactly(from: usize, to: usize, lane: usize, minVal: i32, maxVal: i32, throughFloat: bool): void {
  const stored = load<i32>(from);
  const value = (throughFloat ? readQint32(stored) : <i64>stored) - load<i32>(lane, 3 * FIELD);
  const halves = (value * load<i32>(lane, 4 * FIELD)) >> (<i64>load<i32>(lane, 5 * FIELD) - 1);
  const steps = clampWide((halves + 1) >> 1, i32.MIN_VALUE, i32.MAX_VALUE);
  store<i32>(to, clampWide(<i64>steps + load<i32>(lane, 2 * FIELD), minVal, maxVal));
}

/**
 * TensorFlow's fixed-point requantization. WebAssembly has no shift by lane and a slow 64-bit
 * multiply, so the product is taken in float32, and kept when it is too far from a half for its
 * error to matter. The rare other vectors are done again in 64-bit integers.
 *
 * Fields: the ratio (NaN forces the exact path), the input's zero point as a float, the output's
 * zero point, the input's zero point, multiplier, shift.
 */
export function rescale(
  from: usize,
  to: usize,
  count: usize,
  table: usize,
  tableEnd: usize,
  entry: usize,
  minVal: i32,
  maxVal: i32,
  throughFloat: bool,
): void {
  const rounder = held(f32x4.splat(ROUNDER));
  const relativeError = held(f32x4.splat(RELATIVE_ERROR));
  const half = held(f32x4.splat(0.5));
  const magnitude = held(i32x4.splat(i32.MAX_VALUE));
  const lowest = held(i32x4.splat(minVal));
  const highest = held(i32x4.splat(maxVal));
  const end = from + count * 4;
  while (true) {
    // The exact path stays outside this loop, or it would push the loop's values out of their registers.
    for (; from < end; from += 16, to += 16, entry = nextEntry(entry, 6, table, tableEnd)) {
      const value = f32x4.sub(f32x4.convert_i32x4_s(v128.load(from)), v128.load(entry, FIELD));
      const product = f32x4.mul(value, v128.load(entry));
      const rounded = f32x4.add(product, rounder);
      const distance = v128.and(f32x4.sub(product, f32x4.sub(rounded, rounder)), magnitude);
      const doubt = f32x4.add(distance, f32x4.mul(v128.and(product, magnitude), relativeError));
      if (i32x4.bitmask(f32x4.lt(doubt, half)) != 15) break;
      v128.store(to, clampLanes(i32x4.add(i32x4.sub(rounded, rounder), v128.load(entry, 2 * FIELD)), lowest, highest));
    }
    if (from >= end) return;
    for (let lane: usize = 0; lane < 16; lane += 4, from += 4, to += 4) {
      rescaleExactly(from, to, entry + lane, minVal, maxVal, throughFloat);
    }
    entry = nextEntry(entry, 6, table, tableEnd);
  }
}

/** Adds two rescaled operands. Field: the output's zero point. */
export function addSteps(
  from: usize,
  to: usize,
  count: usize,
  table: usize,
  tableEnd: usize,
  entry: usize,
  other: usize,
  minVal: i32,
  maxVal: i32,
): void {
  const lowest = held(i32x4.splat(minVal));
  const highest = held(i32x4.splat(maxVal));
  const firstEntry = entry;
  let sizes = i32x4.splat(0);
  for (let at: usize = 0; at < count * 4; at += 16, entry = nextEntry(entry, 1, table, tableEnd)) {
    const lhs = v128.load(from + at);
    const rhs = v128.load(other + at);
    const zeroPoint = v128.load(entry);
    sizes = v128.or(v128.or(sizes, i32x4.abs(zeroPoint)), v128.or(i32x4.abs(lhs), i32x4.abs(rhs)));
    v128.store(to + at, clampLanes(i32x4.add(i32x4.add(lhs, rhs), zeroPoint), lowest, highest));
  }
  // Below 2^24, float32 changes no term and no sum overflows.
  if (!v128.any_true(i32x4.shr_u(sizes, 24))) return;
  entry = firstEntry;
  for (let at: usize = 0; at < count * 4; at += 16, entry = nextEntry(entry, 1, table, tableEnd)) {
    for (let lane: usize = 0; lane < 16; lane += 4) {
      const sum = readQint32(load<i32>(from + at + lane)) + readQint32(load<i32>(other + at + lane));
      store<i32>(to + at + lane, clampWide(sum + load<i32>(entry + lane), minVal, maxVal));
    }
  }
}
