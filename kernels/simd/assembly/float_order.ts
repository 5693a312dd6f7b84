// TensorFlow's per-tensor dot sums in float32. That equals the integer sum unless a partial sum
// passes 2^24, which the norms of a row and a column rule out for nearly all real data.
import {copyBlock} from './copy';
import {finishSums, TABLE_BYTES} from './finish';

const LARGEST_EXACT_SQUARE: f64 = 281474976710656;

export function squaredNorm(from: usize, count: usize): f64 {
  let sum: i64 = 0;
  for (const end = from + count * 2; from < end; from += 2) sum += <i64>load<i16>(from) * load<i16>(from);
  return <f64>sum;
}

/** The largest squared norm among the features of packed weights. */
export function largestColumnNorm(weights: usize, pairs: usize, features: usize): f64 {
  let largest: f64 = 0;
  for (let feature: usize = 0; feature < features; feature++) {
    let sum: f64 = 0;
    const first = weights + (feature >> 3) * pairs * 32 + (feature & 7) * 4;
    for (let pair: usize = 0; pair < pairs; pair++) sum += squaredNorm(first + pair * 32, 2);
    largest = max(largest, sum);
  }
  return largest;
}

function addInOrder(sums: v128, first: v128, second: v128, weights: v128): v128 {
  const partial = f32x4.add(sums, f32x4.convert_i32x4_s(i32x4.dot_i16x8_s(first, weights)));
  return f32x4.add(partial, f32x4.convert_i32x4_s(i32x4.dot_i16x8_s(second, weights)));
}

/** One row of the dot, rounded as TensorFlow rounds it. It writes whole panels. */
export function sumInFloatOrder(row: usize, pairs: usize, weights: usize, features: i32, to: usize): void {
  for (; features > 0; features -= 8, to += 32) {
    let low = f32x4.splat(0);
    let high = low;
    for (let from = row; from < row + pairs * 4; from += 4, weights += 32) {
      const pair = v128.load32_splat(from);
      const first = v128.and(pair, i32x4.splat(0xffff));
      const second = v128.xor(pair, first);
      low = addInOrder(low, first, second, v128.load(weights));
      high = addInOrder(high, first, second, v128.load(weights, 16));
    }
    v128.store(to, i32x4.trunc_sat_f32x4_s(low));
    v128.store(to, i32x4.trunc_sat_f32x4_s(high), 16);
  }
}

/**
 * Makes a program's row of levels anew if its sums might round. `columnNorm` is the address of what
 * `largestColumnNorm` gave, and `sums` is room for five bytes a feature, in whole panels.
 */
export function redoLargeRow(
  row: usize,
  channels: usize,
  weights: usize,
  features: i32,
  columnNorm: usize,
  table: usize,
  sums: usize,
  to: usize,
): void {
  if (squaredNorm(row, channels) * load<f64>(columnNorm) < LARGEST_EXACT_SQUARE) return;
  sumInFloatOrder(row, (channels + 1) >> 1, weights, features, sums);
  const levels = sums + ((features + 7) & ~7) * 4;
  finishSums(sums, features, table, TABLE_BYTES, levels);
  copyBlock(levels, to, 1, 0, 0, 1, 0, 0, features);
}
