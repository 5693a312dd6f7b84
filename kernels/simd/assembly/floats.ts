// The kernels of kernels/cpu/program/floats.ts. Each writes its results and nothing past them.
import {copyBlock} from './copy';
import {carries, spill} from './own';

const MEAN = 1;
const MAX = 2;

/**
 * Makes `count` results, each of `size` values that lie `inner` apart. `kind` is an index into the program's
 * AGGREGATES. The lanes of a vector hold four results, or with an `inner` of 1 four parts of one.
 */
export function aggregate(from: usize, count: usize, size: usize, inner: usize, kind: i32, to: usize): void {
  const divisor = f64x2.splat(kind == MEAN ? <f64>size : 1);
  const isAlong = inner == 1;
  const neutral = f32x4.splat(kind == MAX ? -Infinity : 0);
  const step = isAlong ? 16 : inner * 4;
  for (let out: usize = 0; out < count;) {
    const place = out % inner;
    let at = from + ((out - place) * size + place) * 4;
    const end = at + size * inner * 4;
    let low = f64x2.splat(0);
    let high = low;
    let largest = neutral;
    for (; at < end; at += step) {
      let x = v128.load(at);
      if (end - at < 16) x = v128.bitselect(x, neutral, i32x4.lt_s(i32x4(0, 4, 8, 12), i32x4.splat(<i32>(end - at))));
      if (kind == MAX) {
        // This is much quicker than max, and loses a NaN, so those are kept apart.
        largest = f32x4.pmax(largest, x);
        low = v128.or(low, f32x4.ne(x, x));
      } else {
        low = f64x2.add(low, f64x2.promote_low_f32x4(x));
        high = f64x2.add(high, f64x2.promote_low_f32x4(i64x2.shuffle(x, x, 1, 1)));
      }
    }
    largest = f32x4.add(v128.or(largest, low), f32x4.splat(0));
    if (isAlong) {
      low = f64x2.add(low, high);
      low = f64x2.add(low, i64x2.shuffle(low, low, 1, 1));
      largest = f32x4.max(largest, i64x2.shuffle(largest, largest, 1, 1));
      largest = f32x4.max(largest, i64x2.shr_u(largest, 32));
    }
    low = f32x4.demote_f64x2_zero(f64x2.div(low, divisor));
    high = f32x4.demote_f64x2_zero(f64x2.div(high, divisor));
    v128.store(spill(), kind == MAX ? largest : i64x2.shuffle(low, high, 0, 2));
    for (let lane: usize = 0; lane < min<usize>(4, inner - place); lane++, out++)
      store<u32>(to + out * 4, load<u32>(spill() + lane * 4));
  }
}

function plus(sum: v128, a: v128, b: v128): v128 {
  return f32x4.add(sum, f32x4.mul(a, b));
}

function storeRow(to: usize, bytes: usize, a: v128, b: v128, c: v128, d: v128): void {
  const place = bytes < 64 ? carries() : to;
  v128.store(place, a);
  v128.store(place, b, 16);
  v128.store(place, c, 32);
  v128.store(place, d, 48);
  if (bytes < 64) copyBlock(place, to, 1, 0, 0, 1, 0, 0, bytes);
}

/** Multiplies two matrices in tiles of two rows by sixteen columns. An odd last row is made twice. */
export function multiplyFloats(a: usize, b: usize, rows: usize, depth: usize, columns: usize, to: usize): void {
  const rowBytes = columns * 4;
  for (let column: usize = 0; column < rowBytes; column += 64) {
    for (let row: usize = 0; row < rows; row += 2) {
      const next = min(row + 1, rows - 1);
      const gap = (next - row) * depth * 4;
      let a0 = f32x4.splat(0);
      let a1 = a0;
      let a2 = a0;
      let a3 = a0;
      let b0 = a0;
      let b1 = a0;
      let b2 = a0;
      let b3 = a0;
      let left = a + row * depth * 4;
      for (let right = b + column, end = left + depth * 4; left != end; left += 4, right += rowBytes) {
        const first = v128.load32_splat(left);
        const second = v128.load32_splat(left + gap);
        let x = v128.load(right);
        a0 = plus(a0, first, x);
        b0 = plus(b0, second, x);
        x = v128.load(right, 16);
        a1 = plus(a1, first, x);
        b1 = plus(b1, second, x);
        x = v128.load(right, 32);
        a2 = plus(a2, first, x);
        b2 = plus(b2, second, x);
        x = v128.load(right, 48);
        a3 = plus(a3, first, x);
        b3 = plus(b3, second, x);
      }
      storeRow(to + row * rowBytes + column, rowBytes - column, a0, a1, a2, a3);
      storeRow(to + next * rowBytes + column, rowBytes - column, b0, b1, b2, b3);
    }
  }
}

/** The indices have been checked. */
export function gatherRows(indices: usize, count: usize, table: usize, rows: i32, bytes: usize, to: usize): void {
  for (let i: usize = 0; i < count; i++) {
    const row = <usize>((load<i32>(indices + i * 4) + rows) % rows);
    copyBlock(table + row * bytes, to + i * bytes, 1, 0, 0, 1, 0, 0, bytes);
  }
}
