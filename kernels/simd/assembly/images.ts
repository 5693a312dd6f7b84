// Each kernel makes one row of an image of levels. A pixel's last vector spills into the next pixel.
import {storeOnGrid} from './levels';

/** `from` is the first of the `rows` rows that the windows cover. The mean goes to the grid of `setGrid`. */
export function poolRow(
  from: usize,
  rows: i32,
  inColumns: i32,
  channels: i32,
  outColumns: i32,
  taps: i32,
  stride: i32,
  padBefore: i32,
  isMean: bool,
  zeroPoint: i32,
  to: usize,
): void {
  const rowBytes = inColumns * channels;
  for (let start = -padBefore; outColumns > 0; outColumns--, start += stride, to += channels) {
    const left = max(start, 0);
    const columns = min(start + taps, inColumns) - left;
    for (let channel = 0; channel < channels; channel += isMean ? 8 : 16) {
      const corner = from + left * channels + channel;
      const end = corner + rows * rowBytes;
      if (isMean) {
        let low = i32x4.splat(-rows * columns * zeroPoint);
        let high = low;
        for (let row = corner; row < end; row += rowBytes) {
          for (let at = row; at < row + columns * channels; at += channels) {
            const levels = v128.load8x8_s(at);
            low = i32x4.add(low, i32x4.extend_low_i16x8_s(levels));
            high = i32x4.add(high, i32x4.extend_high_i16x8_s(levels));
          }
        }
        const count = f32x4.splat(<f32>(rows * columns));
        const means = f32x4.div(f32x4.convert_i32x4_s(low), count);
        inline.always(storeOnGrid(to + channel, means, f32x4.div(f32x4.convert_i32x4_s(high), count)));
      } else {
        let largest = v128.load(corner);
        for (let row = corner; row < end; row += rowBytes) {
          for (let at = row; at < row + columns * channels; at += channels)
            largest = i8x16.max_s(largest, v128.load(at));
        }
        v128.store(to + channel, largest);
      }
    }
  }
}

// A resize has three words for each output column: the offsets of two input pixels, and their int16 weights.

export function nearestRow(from: usize, columns: usize, columnsEnd: usize, channels: usize, to: usize): void {
  for (; columns < columnsEnd; columns += 12, to += channels) {
    const pixel = from + load<usize>(columns);
    for (let at: usize = 0; at < channels; at += 16) v128.store(to + at, v128.load(pixel + at));
  }
}

function across(pairs: v128, weights: v128, rowWeight: v128): v128 {
  return f32x4.mul(f32x4.convert_i32x4_s(i32x4.dot_i16x8_s(pairs, weights)), rowWeight);
}

/** All of its sums are integers that float32 holds. They go to the grid of `setGrid`. */
export function bilinearRow(
  top: usize,
  bottom: usize,
  topWeight: i32,
  bottomWeight: i32,
  columns: usize,
  columnsEnd: usize,
  channels: usize,
  zeroPoint: i32,
  to: usize,
): void {
  const zeroPoints = i16x8.splat(<i16>zeroPoint);
  for (; columns < columnsEnd; columns += 12, to += channels) {
    const left = load<usize>(columns);
    const right = load<usize>(columns, 4);
    const weights = v128.load32_splat(columns, 8);
    for (let at: usize = 0; at < channels; at += 8) {
      let low = f32x4.splat(0);
      let high = low;
      for (let row = 0; row < 2; row++) {
        const from = (row ? bottom : top) + at;
        const rowWeight = f32x4.splat(<f32>(row ? bottomWeight : topWeight));
        const a = i16x8.sub(v128.load8x8_s(from + left), zeroPoints);
        const b = i16x8.sub(v128.load8x8_s(from + right), zeroPoints);
        low = f32x4.add(low, across(v128.shuffle<i16>(a, b, 0, 8, 1, 9, 2, 10, 3, 11), weights, rowWeight));
        high = f32x4.add(high, across(v128.shuffle<i16>(a, b, 4, 12, 5, 13, 6, 14, 7, 15), weights, rowWeight));
      }
      inline.always(storeOnGrid(to + at, low, high));
    }
  }
}
