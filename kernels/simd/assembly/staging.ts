// Lays out a program's levels and weights as the units that ./dot multiplies.
import {addProducts, RELAXED} from './dot';
import {held, loadLevels, Width} from './lanes';

const WIDTH: usize = RELAXED ? 1 : 2;

/** Each of these writes whole vectors, and what follows overwrites the excess. */
function fill(to: usize, count: usize, value: v128): usize {
  const end = to + count * WIDTH;
  for (; to < end; to += 16) v128.store(to, value);
  return end;
}

function convert(from: usize, to: usize, count: usize, shift: v128, width: Width): usize {
  const end = to + count * WIDTH;
  for (; to < end; to += 32, from += (32 / WIDTH) << width) {
    if (RELAXED) {
      v128.store(to, i8x16.add(v128.load(from), shift));
      v128.store(to, i8x16.add(v128.load(from, 16), shift), 16);
    } else {
      v128.store(to, i16x8.add(loadLevels(from, width), shift));
      v128.store(to, i16x8.add(loadLevels(from + (8 << width), width), shift), 16);
    }
  }
  return end;
}

/**
 * Copies `rows` runs of `length` levels, each plus `shift`, with the level `padding` around them: `before`
 * of it at the start, `between` after each run but the last, and `after` at the end.
 */
export function stageLevels(
  from: usize,
  fromStride: usize,
  rows: i32,
  length: usize,
  before: usize,
  between: usize,
  after: usize,
  padding: i32,
  shift: i32,
  to: usize,
  width: Width,
): void {
  const shifts = held(RELAXED ? i8x16.splat(<i8>shift) : i16x8.splat(<i16>shift));
  const paddings = held(RELAXED ? i8x16.splat(<i8>(padding + shift)) : i16x8.splat(<i16>(padding + shift)));
  to = fill(to, before, paddings);
  for (let row = 1; row <= rows; row++, from += fromStride) {
    to = inline.always(convert(from, to, length, shifts, width));
    if (row < rows) to = fill(to, between, paddings);
  }
  fill(to, after, paddings);
}

function zipLow8(a: v128, b: v128): v128 {
  return v128.shuffle<i8>(a, b, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
}

function zipHigh8(a: v128, b: v128): v128 {
  return v128.shuffle<i8>(a, b, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31);
}

function zipLow16(a: v128, b: v128): v128 {
  return v128.shuffle<i16>(a, b, 0, 8, 1, 9, 2, 10, 3, 11);
}

function zipHigh16(a: v128, b: v128): v128 {
  return v128.shuffle<i16>(a, b, 4, 12, 5, 13, 6, 14, 7, 15);
}

/** Makes a unit of each staged value and its next neighbours, `gap` bytes apart, for a depthwise window. */
export function interleave(
  from: usize,
  rows: i32,
  rowStride: usize,
  runs: i32,
  runStride: usize,
  length: usize,
  gap: usize,
  to: usize,
): void {
  for (let row = 0; row < rows; row++, from += rowStride) {
    for (let run = 0, start = from; run < runs; run++, start += runStride) {
      const end = to + length * 4;
      for (let at = start; to < end; at += 16, to += 64 / WIDTH) {
        const first = v128.load(at);
        const second = v128.load(at + gap);
        if (RELAXED) {
          const third = v128.load(at + 2 * gap);
          const fourth = v128.load(at + 3 * gap);
          let near = zipLow8(first, second);
          let far = zipLow8(third, fourth);
          v128.store(to, zipLow16(near, far));
          v128.store(to, zipHigh16(near, far), 16);
          near = zipHigh8(first, second);
          far = zipHigh8(third, fourth);
          v128.store(to, zipLow16(near, far), 32);
          v128.store(to, zipHigh16(near, far), 48);
        } else {
          v128.store(to, zipLow16(first, second));
          v128.store(to, zipHigh16(first, second), 16);
        }
      }
      to = end;
    }
  }
}

function centered(row: usize, at: usize, zeroPoints: usize, width: Width): v128 {
  if (RELAXED) return i8x16.sub(v128.load64_zero(row + at), v128.load64_zero(zeroPoints + at));
  return i16x8.sub(loadLevels(row + (at << width), width), v128.load8x8_s(zeroPoints + at));
}

/** Adds one unit of weights, less their zero points, to every panel and to `totals`. The plain module takes two rows. */
export function packUnit(
  first: usize,
  second: usize,
  third: usize,
  fourth: usize,
  zeroPoints: usize,
  features: usize,
  to: usize,
  panelBytes: usize,
  totals: usize,
  width: Width,
): void {
  const ones = RELAXED ? i8x16.splat(1) : i16x8.splat(1);
  for (let at: usize = 0; at < features; at += 8, to += panelBytes, totals += 32) {
    let near = centered(first, at, zeroPoints, width);
    let far = centered(second, at, zeroPoints, width);
    if (RELAXED) {
      near = zipLow8(near, far);
      far = zipLow8(centered(third, at, zeroPoints, width), centered(fourth, at, zeroPoints, width));
    }
    const low = zipLow16(near, far);
    const high = zipHigh16(near, far);
    v128.store(to, low);
    v128.store(to, high, 16);
    v128.store(totals, addProducts(v128.load(totals), ones, low));
    v128.store(totals, addProducts(v128.load(totals, 16), ones, high), 16);
  }
}
