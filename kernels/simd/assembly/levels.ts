// A program's element-wise kernels. They write whole vectors, up to 15 values past the end.
import {FloatBits, held, loadLevels, ROUNDER, stepsOf, storeEight, Width} from './lanes';
import {grid} from './own';

/** Sets the grid of this thread's kernels that make levels from floats. */
export function setGrid(inverseScale: FloatBits, zeroPoint: i32, min: i32, max: i32, width: Width): void {
  v128.store(grid(), i32x4.splat(inverseScale));
  v128.store(grid(), f32x4.splat(0.5), 16);
  v128.store(grid(), f32x4.splat(<f32>(min - zeroPoint)), 32);
  v128.store(grid(), f32x4.splat(<f32>(max - zeroPoint)), 48);
  v128.store(grid(), f32x4.splat(ROUNDER), 64);
  v128.store(grid(), i32x4.splat(reinterpret<i32>(ROUNDER) - zeroPoint), 80);
  store<usize>(grid(), width, 96);
}

export function gridWidth(): Width {
  return load<usize>(grid(), 96);
}

function onGrid(x: v128): v128 {
  // This order of pmax turns NaN into the lowest level.
  const steps = f32x4.pmax(v128.load(grid(), 32), stepsOf(x, v128.load(grid()), v128.load(grid(), 16)));
  return i32x4.sub(f32x4.add(f32x4.pmin(steps, v128.load(grid(), 48)), v128.load(grid(), 64)), v128.load(grid(), 80));
}

export function storeOnGrid(to: usize, low: v128, high: v128, width: Width): void {
  inline.always(storeEight(to, i16x8.narrow_i32x4_s(inline.always(onGrid(low)), inline.always(onGrid(high))), width));
}

export function quantizeLevels(from: usize, count: usize, to: usize): void {
  const width = gridWidth();
  for (const end = from + count * 4; from < end; from += 32, to += 8 << width)
    inline.always(storeOnGrid(to, v128.load(from), v128.load(from, 16), width));
}

function lowFloats(levels: v128, zeroPoints: v128, scales: v128): v128 {
  return f32x4.mul(f32x4.convert_i32x4_s(i32x4.sub(i32x4.extend_low_i16x8_s(levels), zeroPoints)), scales);
}

function highFloats(levels: v128, zeroPoints: v128, scales: v128): v128 {
  return f32x4.mul(f32x4.convert_i32x4_s(i32x4.sub(i32x4.extend_high_i16x8_s(levels), zeroPoints)), scales);
}

export function dequantizeLevels(
  from: usize,
  count: usize,
  to: usize,
  scale: FloatBits,
  zeroPoint: i32,
  width: Width,
): void {
  const scales = held(i32x4.splat(scale));
  const zeroPoints = held(i32x4.splat(zeroPoint));
  for (const end = to + count * 4; to < end; from += 8 << width, to += 32) {
    const levels = loadLevels(from, width);
    v128.store(to, lowFloats(levels, zeroPoints, scales));
    v128.store(to, highFloats(levels, zeroPoints, scales), 16);
  }
}

export function narrowLevels(from: usize, count: usize, to: usize, offset: i32, width: Width): void {
  const offsets = held(i16x8.splat(<i16>offset));
  for (const end = from + count * 4; from < end; from += 32, to += 8 << width)
    inline.always(
      storeEight(to, i16x8.sub(i16x8.narrow_i32x4_s(v128.load(from), v128.load(from, 16)), offsets), width),
    );
}

export function widenLevels(from: usize, count: usize, to: usize, offset: i32, width: Width): void {
  for (const end = to + count * 4; to < end; from += 4 << width, to += 16)
    v128.store(to, i32x4.add(i32x4.extend_low_i16x8_s(loadLevels(from, width)), i32x4.splat(offset)));
}

/** `table` is indexed by a level's byte, so it starts at level 0. */
export function lookUpLevels(from: usize, count: usize, to: usize, table: usize): void {
  for (const end = from + count; from < end; from += 4, to += 4) {
    store<u8>(to, load<u8>(table + load<u8>(from)));
    store<u8>(to, load<u8>(table + load<u8>(from, 1)), 1);
    store<u8>(to, load<u8>(table + load<u8>(from, 2)), 2);
    store<u8>(to, load<u8>(table + load<u8>(from, 3)), 3);
  }
}

/** The same for a table of floats or of int32. */
export function lookUpWords(from: usize, count: usize, to: usize, table: usize): void {
  for (const end = from + count; from < end; from += 4, to += 16) {
    store<u32>(to, load<u32>(table + <usize>load<u8>(from) * 4));
    store<u32>(to, load<u32>(table + <usize>load<u8>(from, 1) * 4), 4);
    store<u32>(to, load<u32>(table + <usize>load<u8>(from, 2) * 4), 8);
    store<u32>(to, load<u32>(table + <usize>load<u8>(from, 3) * 4), 12);
  }
}

/** `operator` is an index into the program's OPERATORS, or -1 for a sum of int32. The next two are a quick maximum and minimum. */
function operate(operator: i32, a: v128, b: v128, zeros: v128): v128 {
  if (operator == 5) return v128.bitselect(f32x4.mul(a, b), a, f32x4.lt(a, zeros));
  if (operator == 2) return f32x4.mul(a, b);
  if (operator == 0) return f32x4.add(a, b);
  if (operator == 8) return f32x4.pmax(a, b);
  if (operator == 9) return f32x4.pmin(a, b);
  if (operator == -1) return i32x4.add(a, b);
  if (operator == 1) return f32x4.sub(a, b);
  if (operator == 6) return f32x4.div(a, b);
  if (operator == 7) return v128.and(a, f32x4.ne(b, zeros));
  return operator == 3 ? f32x4.max(a, b) : f32x4.min(a, b);
}

export function applyOperator(operator: i32, lhs: usize, rhs: usize, count: usize, to: usize): void {
  const end = count * 4;
  const zeros = f32x4.splat(0);
  let at: usize = 0;
  // The choice of operator takes longer than these three do, so they have loops of their own.
  if (operator == 0)
    for (; at < end; at += 16) v128.store(to + at, f32x4.add(v128.load(lhs + at), v128.load(rhs + at)));
  if (operator == 1)
    for (; at < end; at += 16) v128.store(to + at, f32x4.sub(v128.load(lhs + at), v128.load(rhs + at)));
  if (operator == 2)
    for (; at < end; at += 16) v128.store(to + at, f32x4.mul(v128.load(lhs + at), v128.load(rhs + at)));
  for (; at < end; at += 16)
    v128.store(to + at, inline.always(operate(operator, v128.load(lhs + at), v128.load(rhs + at), zeros)));
}

/**
 * A residual block's end in one pass: `first` plus `second`, both levels, joined with the floats at `words`,
 * and put on the grid. An address of 0 leaves `second` or `words` out. `widths` has a bit for each of the two.
 */
export function combineLines(
  first: usize,
  firstScale: FloatBits,
  firstZeroPoint: i32,
  second: usize,
  secondScale: FloatBits,
  secondZeroPoint: i32,
  widths: usize,
  operator: i32,
  words: usize,
  count: usize,
  to: usize,
): void {
  const firstScales = held(i32x4.splat(firstScale));
  const firstZeroPoints = held(i32x4.splat(firstZeroPoint));
  const secondScales = held(i32x4.splat(secondScale));
  const secondZeroPoints = held(i32x4.splat(secondZeroPoint));
  const zeros = f32x4.splat(0);
  const width = gridWidth();
  for (let at: usize = 0; at < count; at += 8) {
    let levels = widths & 1 ? v128.load(first + 2 * at) : v128.load8x8_s(first + at);
    let low = lowFloats(levels, firstZeroPoints, firstScales);
    let high = highFloats(levels, firstZeroPoints, firstScales);
    if (second) {
      levels = widths & 2 ? v128.load(second + 2 * at) : v128.load8x8_s(second + at);
      low = f32x4.add(low, lowFloats(levels, secondZeroPoints, secondScales));
      high = f32x4.add(high, highFloats(levels, secondZeroPoints, secondScales));
    }
    if (words) {
      low = inline.always(operate(operator, low, v128.load(words + at * 4), zeros));
      high = inline.always(operate(operator, high, v128.load(words + at * 4, 16), zeros));
    }
    inline.always(storeOnGrid(to + (at << width), low, high, width));
  }
}
