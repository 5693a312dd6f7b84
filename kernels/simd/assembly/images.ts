// Each kernel makes one row of an image of levels. A pixel's last vector spills into the next pixel.
import {loadLevels, Width} from './lanes';
import {gridWidth, storeOnGrid} from './levels';
import {carries} from './own';
import {carried, joined} from './runs';

/** The sum of so many levels from their zero point fits int32, with the low half of an earlier one. */
const RUN = 16384;

/** Stores the means of eight channels. The window has rows of `across` bytes, with a pixel at every `step`. */
function storeMeans(
  corner: usize,
  rows: i32,
  rowBytes: i32,
  across: i32,
  step: i32,
  width: Width,
  zeroPoint: i32,
  to: usize,
): void {
  let low = i32x4.splat(0);
  let high = low;
  let count = 0;
  const zeroPoints = i32x4.splat(zeroPoint);
  v128.store(carries(), low);
  v128.store(carries(), low, 16);
  for (let row = corner; row < corner + rows * rowBytes; row += rowBytes) {
    for (let at = row; at < row + across; at += step) {
      const levels = loadLevels(at, width);
      low = i32x4.add(low, i32x4.sub(i32x4.extend_low_i16x8_s(levels), zeroPoints));
      high = i32x4.add(high, i32x4.sub(i32x4.extend_high_i16x8_s(levels), zeroPoints));
      if (++count & (RUN - 1)) continue;
      low = inline.always(carried(low, carries()));
      high = inline.always(carried(high, carries() + 16));
    }
  }
  low = joined(carried(low, carries()), carries());
  high = joined(carried(high, carries() + 16), carries() + 16);
  const counts = f32x4.splat(<f32>count);
  storeOnGrid(to, f32x4.div(low, counts), f32x4.div(high, counts), gridWidth());
}

/**
 * `from` is the first of the `rows` rows that the windows cover. `kind` is the width of their levels, plus 2 for a
 * mean, which goes to the grid of `setGrid`.
 */
export function poolRow(
  from: usize,
  rows: i32,
  inColumns: i32,
  channels: i32,
  outColumns: i32,
  taps: i32,
  stride: i32,
  padBefore: i32,
  kind: i32,
  zeroPoint: i32,
  to: usize,
): void {
  const width = kind & 1;
  const step = channels << width;
  const rowBytes = inColumns * step;
  const outWidth = kind & 2 ? <i32>gridWidth() : width;
  for (let start = -padBefore; outColumns > 0; outColumns--, start += stride, to += channels << outWidth) {
    const left = max(start, 0);
    const across = (min(start + taps, inColumns) - left) * step;
    for (let at = 0; at < step; at += kind == 2 ? 8 : 16) {
      const corner = from + left * step + at;
      if (kind & 2) {
        storeMeans(corner, rows, rowBytes, across, step, width, zeroPoint, to + ((at >> width) << outWidth));
        continue;
      }
      let largest = v128.load(corner);
      for (let row = corner; row < corner + rows * rowBytes; row += rowBytes) {
        for (let pixel = row; pixel < row + across; pixel += step)
          largest = width ? i16x8.max_s(largest, v128.load(pixel)) : i8x16.max_s(largest, v128.load(pixel));
      }
      v128.store(to + at, largest);
    }
  }
}

// A resize has three words for each output column: the offsets of two input pixels, and their int16 weights.

export function nearestRow(from: usize, columns: usize, columnsEnd: usize, pixelBytes: usize, to: usize): void {
  for (; columns < columnsEnd; columns += 12, to += pixelBytes) {
    const pixel = from + load<usize>(columns);
    for (let at: usize = 0; at < pixelBytes; at += 16) v128.store(to + at, v128.load(pixel + at));
  }
}

function across(pairs: v128, weights: v128, zeros: v128, rowWeight: v128): v128 {
  return f32x4.mul(f32x4.convert_i32x4_s(i32x4.sub(i32x4.dot_i16x8_s(pairs, weights), zeros)), rowWeight);
}

/** Its sums go to the grid of `setGrid`. */
export function bilinearRow(
  top: usize,
  bottom: usize,
  topWeight: i32,
  bottomWeight: i32,
  columns: usize,
  columnsEnd: usize,
  channels: usize,
  zeroPoint: i32,
  width: Width,
  to: usize,
): void {
  const outWidth = gridWidth();
  for (; columns < columnsEnd; columns += 12, to += channels << outWidth) {
    const left = load<usize>(columns);
    const right = load<usize>(columns, 4);
    const weights = v128.load32_splat(columns, 8);
    const zeros = i32x4.dot_i16x8_s(i16x8.splat(<i16>zeroPoint), weights);
    for (let at: usize = 0; at < channels; at += 8) {
      let low = f32x4.splat(0);
      let high = low;
      for (let row = 0; row < 2; row++) {
        const from = (row ? bottom : top) + (at << width);
        const rowWeight = f32x4.splat(<f32>(row ? bottomWeight : topWeight));
        const a = loadLevels(from + left, width);
        const b = loadLevels(from + right, width);
        low = f32x4.add(low, across(v128.shuffle<i16>(a, b, 0, 8, 1, 9, 2, 10, 3, 11), weights, zeros, rowWeight));
        high = f32x4.add(high, across(v128.shuffle<i16>(a, b, 4, 12, 5, 13, 6, 14, 7, 15), weights, zeros, rowWeight));
      }
      inline.always(storeOnGrid(to + (at << outWidth), low, high, outWidth));
    }
  }
}
