import {addProducts} from './dot';
import {finishPixel, isDoubtful, START, storeLevels, TABLE_BYTES} from './finish';
import {isWide, storeWide, widthOf} from './finish_wide';
import {spill} from './own';

// A window is a list of segments, each `units` long, at an offset from the pixel. Reading them in place
// spares a convolution its im2col copy.

function storeSums(to: usize, low: v128, high: v128, features: i32): void {
  if (features >= 8) {
    v128.store(to, low);
    v128.store(to, high, 16);
    return;
  }
  v128.store(spill(), low);
  v128.store(spill(), high, 16);
  for (let i = 0; i < features; i++) store<i32>(to + i * 4, load<i32>(spill() + i * 4));
}

/**
 * Runs tiles of four pixels by eight features, and returns the pixel at which it stopped: the end, or a
 * tile with a level in doubt. It calls nothing, since a call would push its sums out of their registers.
 */
function tiles(
  input: usize,
  pixels: usize,
  pixelsEnd: usize,
  segments: usize,
  segmentsEnd: usize,
  units: usize,
  panel: usize,
  table: usize,
  to: usize,
  toStride: usize,
  features: i32,
): usize {
  for (; pixels < pixelsEnd; pixels += 16, to += 4 * toStride) {
    let low0 = i32x4.splat(0);
    let high0 = low0;
    if (table) {
      low0 = v128.load(table, START);
      high0 = v128.load(table, START + 16);
    }
    let low1 = low0;
    let high1 = high0;
    let low2 = low0;
    let high2 = high0;
    let low3 = low0;
    let high3 = high0;
    let weights = panel;
    let segment = segments;
    do {
      const start = input + load<usize>(segment);
      let from0 = start + load<usize>(pixels);
      let from1 = start + load<usize>(pixels, 4);
      let from2 = start + load<usize>(pixels, 8);
      let from3 = start + load<usize>(pixels, 12);
      const end = weights + units * 32;
      let low: v128;
      let high: v128;
      let unit: v128;
      do {
        low = v128.load(weights);
        high = v128.load(weights, 16);
        unit = v128.load32_splat(from0, 0);
        low0 = addProducts(low0, unit, low);
        high0 = addProducts(high0, unit, high);
        unit = v128.load32_splat(from1, 0);
        low1 = addProducts(low1, unit, low);
        high1 = addProducts(high1, unit, high);
        unit = v128.load32_splat(from2, 0);
        low2 = addProducts(low2, unit, low);
        high2 = addProducts(high2, unit, high);
        unit = v128.load32_splat(from3, 0);
        low3 = addProducts(low3, unit, low);
        high3 = addProducts(high3, unit, high);
        weights += 32;
        if (weights == end) break;
        // A second unit halves the steps of the four addresses.
        low = v128.load(weights);
        high = v128.load(weights, 16);
        unit = v128.load32_splat(from0, 4);
        low0 = addProducts(low0, unit, low);
        high0 = addProducts(high0, unit, high);
        unit = v128.load32_splat(from1, 4);
        low1 = addProducts(low1, unit, low);
        high1 = addProducts(high1, unit, high);
        unit = v128.load32_splat(from2, 4);
        low2 = addProducts(low2, unit, low);
        high2 = addProducts(high2, unit, high);
        unit = v128.load32_splat(from3, 4);
        low3 = addProducts(low3, unit, low);
        high3 = addProducts(high3, unit, high);
        weights += 32;
        from0 += 8;
        from1 += 8;
        from2 += 8;
        from3 += 8;
      } while (weights != end);
      segment += 4;
    } while (segment != segmentsEnd);
    if (table && isWide(table)) {
      const width = widthOf(table);
      inline.always(storeWide(to, low0, high0, table, width));
      inline.always(storeWide(to + toStride, low1, high1, table, width));
      inline.always(storeWide(to + 2 * toStride, low2, high2, table, width));
      inline.always(storeWide(to + 3 * toStride, low3, high3, table, width));
    } else if (table) {
      const first = inline.always(storeLevels(to, toStride, low0, high0, low1, high1, table));
      const second = inline.always(storeLevels(to + 2 * toStride, toStride, low2, high2, low3, high3, table));
      if (isDoubtful(i32x4.min_s(first, second), table)) break;
    } else {
      inline.always(storeSums(to, low0, high0, features));
      inline.always(storeSums(to + toStride, low1, high1, features));
      inline.always(storeSums(to + 2 * toStride, low2, high2, features));
      inline.always(storeSums(to + 3 * toStride, low3, high3, features));
    }
  }
  return pixels;
}

/** One pixel by eight features. */
function single(
  input: usize,
  segments: usize,
  segmentsEnd: usize,
  units: usize,
  weights: usize,
  table: usize,
  to: usize,
  features: i32,
): void {
  let low = i32x4.splat(0);
  let high = low;
  let oddLow = low;
  let oddHigh = low;
  for (let segment = segments; segment < segmentsEnd; segment += 4) {
    let from = input + load<usize>(segment);
    for (const end = from + (units & ~1) * 4; from != end; from += 8, weights += 64) {
      const even = v128.load32_splat(from);
      const odd = v128.load32_splat(from, 4);
      low = addProducts(low, even, v128.load(weights));
      high = addProducts(high, even, v128.load(weights, 16));
      oddLow = addProducts(oddLow, odd, v128.load(weights, 32));
      oddHigh = addProducts(oddHigh, odd, v128.load(weights, 48));
    }
    if (units & 1) {
      low = addProducts(low, v128.load32_splat(from), v128.load(weights));
      high = addProducts(high, v128.load32_splat(from), v128.load(weights, 16));
      weights += 32;
    }
  }
  low = i32x4.add(low, oddLow);
  high = i32x4.add(high, oddHigh);
  if (table) finishPixel(low, high, table, to);
  else storeSums(to, low, high, features);
}

/**
 * Sums every pixel's window against every panel. A panel stays in the first-level cache while the pixels pass.
 * With a `table` it stores levels, in whole panels, and with 0 the sums.
 */
export function sumProducts(
  input: usize,
  pixels: usize,
  pixelCount: usize,
  segments: usize,
  segmentsEnd: usize,
  units: usize,
  weights: usize,
  features: i32,
  to: usize,
  toStride: usize,
  table: usize,
): void {
  const tilesEnd = pixels + (pixelCount & ~3) * 4;
  const end = pixels + pixelCount * 4;
  for (; features > 0; features -= 8) {
    for (let pixel = pixels; pixel < end;) {
      const out = to + ((pixel - pixels) >> 2) * toStride;
      pixel = tiles(input, pixel, tilesEnd, segments, segmentsEnd, units, weights, table, out, toStride, features);
      for (const last = min(end, pixel + 16); pixel < last; pixel += 4) {
        const own = to + ((pixel - pixels) >> 2) * toStride;
        single(input + load<usize>(pixel), segments, segmentsEnd, units, weights, table, own, features);
      }
    }
    weights += (segmentsEnd - segments) * units * 8;
    to += table ? 8 << widthOf(table) : 32;
    if (table) table += TABLE_BYTES;
  }
}
