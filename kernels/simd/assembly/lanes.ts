// Element-wise kernels take (from, to, count, table, tableEnd, entry): they read `count` values,
// four at a time, with each vector's parameters in the next entry of a table that wraps around.
// They may write up to three values past the end, for which the loader leaves room.
import {spill} from './own';

export const FIELD: usize = 16;

/** Adding 1.5 * 2^23 rounds a float to an integer, which its low bits then hold. */
export const ROUNDER: f32 = 12582912;

/** A float's bits. A recorded call has only integers for arguments. */
export type FloatBits = i32;

/** The size of a level as a shift: 0 for int8, and 1 for int16. */
export type Width = usize;

/** Eight levels as int16. */
export function loadLevels(from: usize, width: Width): v128 {
  return width ? v128.load(from) : v128.load8x8_s(from);
}

export function storeEight(to: usize, levels: v128, width: Width): void {
  if (width) v128.store(to, levels);
  else v128.store64_lane(to, i8x16.narrow_i16x8_s(levels, levels), 0);
}

/** A vector that stays in a register. V8 would build a constant or a splat anew in each turn of a loop. */
export function held(vector: v128): v128 {
  v128.store(spill(), vector);
  return v128.load(spill());
}

export function nextEntry(entry: usize, fields: usize, table: usize, tableEnd: usize): usize {
  const next = entry + fields * FIELD;
  return select<usize>(table, next, next == tableEnd);
}

export function clampLanes(values: v128, min: v128, max: v128): v128 {
  return i32x4.min_s(i32x4.max_s(values, min), max);
}

export function clampWide(value: i64, lowest: i32, highest: i32): i32 {
  return <i32>min<i64>(max<i64>(value, lowest), highest);
}

/** TensorFlow reads a qint32 through float32. */
export function readQint32(value: i32): i64 {
  return <i64>(<i32>(<f32>value));
}

/** `floor(x * inverseScale + 0.5)`, still as floats. */
export function stepsOf(x: v128, inverseScale: v128, half: v128): v128 {
  return f32x4.floor(f32x4.add(f32x4.mul(x, inverseScale), half));
}
