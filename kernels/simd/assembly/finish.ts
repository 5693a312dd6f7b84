// Turns sums into levels. A panel of eight features has a table, whose fields lie at these offsets.
// `sum * SLOPE + INTERCEPT` is a float whose bits 15 to 22 are the level, and whose lower bits are the
// fraction. That float is a little high on purpose, so the level is in doubt only under a small fraction.
import {isWide, scaled, storeWide, widthOf} from './finish_wide';
import {spill} from './own';
import {exactLevel} from './stages';

export const START: usize = 0;
const SLOPE: usize = 32;
const INTERCEPT: usize = 64;
const FRACTION_MASK: usize = 96;
const LEVEL_BASE: usize = 112;
const LOWEST: usize = 128;
const HIGHEST: usize = 144;
const SAFE_FRACTION: usize = 160;
const FIRST_FEATURE: usize = 176;
const STAGES: usize = 180;
export const TABLE_BYTES: usize = 192;

function onLine(sums: v128, table: usize, half: usize): v128 {
  return inline.always(scaled(f32x4.convert_i32x4_s(sums), table, half));
}

function leastFraction(a: v128, b: v128, table: usize): v128 {
  const mask = v128.load(table, FRACTION_MASK);
  return i32x4.min_s(v128.and(a, mask), v128.and(b, mask));
}

export function isDoubtful(fractions: v128, table: usize): bool {
  return v128.any_true(i32x4.lt_s(fractions, v128.load(table, SAFE_FRACTION)));
}

function pixelLevels(low: v128, high: v128, table: usize): v128 {
  const wholes = i16x8.narrow_i32x4_s(i32x4.shr_s(low, 15), i32x4.shr_s(high, 15));
  return i16x8.sub_sat_s(wholes, v128.load(table, LEVEL_BASE));
}

function clampPixels(first: v128, second: v128, table: usize): v128 {
  const levels = i8x16.narrow_i16x8_s(first, second);
  return i8x16.min_s(i8x16.max_s(levels, v128.load(table, LOWEST)), v128.load(table, HIGHEST));
}

/** Stores two pixels of a panel, and gives the least fraction among them. */
export function storeLevels(
  to: usize,
  toStride: usize,
  low0: v128,
  high0: v128,
  low1: v128,
  high1: v128,
  table: usize,
): v128 {
  low0 = onLine(low0, table, 0);
  low1 = onLine(low1, table, 0);
  high0 = onLine(high0, table, 16);
  high1 = onLine(high1, table, 16);
  const levels = clampPixels(pixelLevels(low0, high0, table), pixelLevels(low1, high1, table), table);
  v128.store64_lane(to, levels, 0);
  v128.store64_lane(to + toStride, levels, 1);
  return i32x4.min_s(leastFraction(low0, high0, table), leastFraction(low1, high1, table));
}

function mendLanes(sums: usize, table: usize, to: usize): void {
  for (let lane: usize = 0; lane < 8; lane++) {
    const field = table + lane * 4;
    const sum = load<i32>(sums + lane * 4) + load<i32>(field, START);
    const bits = reinterpret<i32>(<f32>sum * load<f32>(field, SLOPE) + load<f32>(field, INTERCEPT));
    if ((bits & 0x7fff) < load<i32>(table, SAFE_FRACTION))
      store<i8>(to + lane, exactLevel(load<usize>(table, STAGES), load<usize>(table, FIRST_FEATURE) + lane, sum));
  }
}

/** Stores the levels of `count` sums, in whole panels. `tableStep` is 0 if they all share one table. */
export function finishSums(sums: usize, count: i32, table: usize, tableStep: usize, to: usize): void {
  for (; count > 0; count -= 8, sums += 32, table += tableStep, to += 8) {
    const low = onLine(i32x4.add(v128.load(sums), v128.load(table, START)), table, 0);
    const high = onLine(i32x4.add(v128.load(sums, 16), v128.load(table, START + 16)), table, 16);
    const levels = pixelLevels(low, high, table);
    v128.store64_lane(to, clampPixels(levels, levels, table), 0);
    if (isDoubtful(leastFraction(low, high, table), table)) mendLanes(sums, table, to);
  }
}

/** The same for one pixel of a panel, with either kind of table. */
export function finishPixel(low: v128, high: v128, table: usize, to: usize): void {
  if (isWide(table)) {
    const first = i32x4.add(low, v128.load(table, START));
    storeWide(to, first, i32x4.add(high, v128.load(table, START + 16)), table, widthOf(table));
    return;
  }
  v128.store(spill(), low);
  v128.store(spill(), high, 16);
  finishSums(spill(), 8, table, 0, to);
}
