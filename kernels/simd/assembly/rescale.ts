import {clampLanes, clampWide, FIELD, held, nextEntry, readQint32, ROUNDER} from './lanes';

/** Three float32 roundings move a product by less than this share of it. */
const RELATIVE_ERROR: f32 = 1.0 / 4194304.0;

function productOf(from: usize, entry: usize): v128 {
  return f32x4.mul(f32x4.sub(f32x4.convert_i32x4_s(v128.load(from)), v128.load(entry, FIELD)), v128.load(entry));
}

function stepsExactly(from: usize, lane: usize, throughFloat: bool): i32 {
  const stored = load<i32>(from);
  const value = (throughFloat ? readQint32(stored) : <i64>stored) - load<i32>(lane, 3 * FIELD);
  const halves = (value * load<i32>(lane, 4 * FIELD)) >> (<i64>load<i32>(lane, 5 * FIELD) - 1);
  return clampWide((halves + 1) >> 1, i32.MIN_VALUE, i32.MAX_VALUE);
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
      const product = productOf(from, entry);
      const rounded = f32x4.add(product, rounder);
      const distance = v128.and(f32x4.sub(product, f32x4.sub(rounded, rounder)), magnitude);
      const doubt = f32x4.add(distance, f32x4.mul(v128.and(product, magnitude), relativeError));
      if (i32x4.bitmask(f32x4.lt(doubt, half)) != 15) break;
      v128.store(to, clampLanes(i32x4.add(i32x4.sub(rounded, rounder), v128.load(entry, 2 * FIELD)), lowest, highest));
    }
    if (from >= end) return;
    for (let lane: usize = 0; lane < 16; lane += 4, from += 4, to += 4) {
      const steps = <i64>stepsExactly(from, entry + lane, throughFloat);
      store<i32>(to, clampWide(steps + load<i32>(entry + lane, 2 * FIELD), minVal, maxVal));
    }
    entry = nextEntry(entry, 6, table, tableEnd);
  }
}

/**
 * `rescale` of both operands and `addSteps` in one pass, for an Add with no axis. Each table is
 * one entry of `rescale`'s, and the zero point is at most 2^24 in size.
 */
export function addPerTensor(
  lhs: usize,
  rhs: usize,
  to: usize,
  count: usize,
  lhsTable: usize,
  rhsTable: usize,
  zeroPoint: i32,
  minVal: i32,
  maxVal: i32,
): void {
  const rounder = held(f32x4.splat(ROUNDER));
  const relativeError = held(f32x4.splat(RELATIVE_ERROR));
  const half = held(f32x4.splat(0.5));
  const magnitude = held(i32x4.splat(i32.MAX_VALUE));
  const lowest = held(i32x4.splat(minVal));
  const highest = held(i32x4.splat(maxVal));
  const offset = held(i32x4.splat(zeroPoint - 2 * reinterpret<i32>(ROUNDER)));
  let at: usize = 0;
  while (true) {
    for (; at < count * 4; at += 16) {
      const a = productOf(lhs + at, lhsTable);
      const b = productOf(rhs + at, rhsTable);
      const roundedA = f32x4.add(a, rounder);
      const roundedB = f32x4.add(b, rounder);
      const distanceA = v128.and(f32x4.sub(a, f32x4.sub(roundedA, rounder)), magnitude);
      const distanceB = v128.and(f32x4.sub(b, f32x4.sub(roundedB, rounder)), magnitude);
      // A sum, unlike a maximum, keeps a NaN from either side.
      const size = f32x4.add(v128.and(a, magnitude), v128.and(b, magnitude));
      const doubt = f32x4.add(f32x4.pmax(distanceA, distanceB), f32x4.mul(size, relativeError));
      if (i32x4.bitmask(f32x4.lt(doubt, half)) != 15) break;
      v128.store(to + at, clampLanes(i32x4.add(i32x4.add(roundedA, roundedB), offset), lowest, highest));
    }
    if (at >= count * 4) return;
    for (const end = at + 16; at < end; at += 4) {
      const sum =
        readQint32(stepsExactly(lhs + at, lhsTable, true)) + readQint32(stepsExactly(rhs + at, rhsTable, true));
      store<i32>(to + at, clampWide(sum + zeroPoint, minVal, maxVal));
    }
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
