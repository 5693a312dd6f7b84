// Turns a wide step's sums into levels or floats. Its table has the size and the first three fields of ./finish's.
import {storeEight, Width} from './lanes';

const SLOPE: usize = 32;
const INTERCEPT: usize = 64;
const LOWEST: usize = 96;
/** Floats for a result of floats, and else int16. */
const HIGHEST: usize = 112;
const ROUNDER: usize = 128;
/** In runs, a sum starts at its low 16 bits, and these are the rest. */
export const CARRIES: usize = 144;
const WIDTH: usize = 184;
const IS_WIDE: usize = 188;

/** Both kinds of table have these two. A width of 2 stands for floats. */
export function isWide(table: usize): bool {
  return load<bool>(table, IS_WIDE);
}

export function widthOf(table: usize): Width {
  return load<usize>(table, WIDTH);
}

/** `half` is 0 for the first four features, and 16 for the others. */
export function scaled(sums: v128, table: usize, half: usize): v128 {
  return f32x4.add(f32x4.mul(sums, v128.load(table + half, SLOPE)), v128.load(table + half, INTERCEPT));
}

/** This order of pmax turns NaN into the lowest level. A value too large to round stays large. */
function rounded(values: v128, table: usize): v128 {
  const rounder = v128.load(table, ROUNDER);
  return i32x4.sub(f32x4.add(f32x4.pmax(v128.load(table, LOWEST), values), rounder), rounder);
}

/** Stores one pixel of a panel, from its sums as floats. */
export function storeRounded(to: usize, low: v128, high: v128, table: usize, width: Width): void {
  const first = inline.always(rounded(inline.always(scaled(low, table, 0)), table));
  const second = inline.always(rounded(inline.always(scaled(high, table, 16)), table));
  inline.always(storeEight(to, i16x8.min_s(i16x8.narrow_i32x4_s(first, second), v128.load(table, HIGHEST)), width));
}

export function storeWide(to: usize, low: v128, high: v128, table: usize, width: Width): void {
  inline.always(storeRounded(to, f32x4.convert_i32x4_s(low), f32x4.convert_i32x4_s(high), table, width));
}

export function storeFloats(to: usize, sums: v128, table: usize, half: usize): void {
  const raised = f32x4.max(inline.always(scaled(sums, table, half)), v128.load(table, LOWEST));
  v128.store(to + half, f32x4.min(raised, v128.load(table, HIGHEST)));
}
