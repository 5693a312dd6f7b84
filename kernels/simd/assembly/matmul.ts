import {SPILL} from './lanes';

// A window is a list of segments, each `pairs` pairs of int16 long (an even number), at an offset
// from the pixel. Reading them in place spares a convolution its im2col copy.

function storeRow(to: usize, low: v128, high: v128, features: i32): void {
  if (features >= 8) {
    v128.store(to, low);
    v128.store(to, high, 16);
    return;
  }
  v128.store(SPILL, low);
  v128.store(SPILL, high, 16);
  for (let i = 0; i < features; i++) store<i32>(to + i * 4, load<i32>(SPILL + i * 4));
}

function addProducts(sums: v128, pair: v128, weights: v128): v128 {
  return i32x4.add(sums, i32x4.dot_i16x8_s(pair, weights));
}

function tile4x8(
  input: usize,
  pixels: usize,
  segments: usize,
  segmentsEnd: usize,
  pairs: usize,
  weights: usize,
  to: usize,
  toStride: usize,
  features: i32,
): void {
  let low0 = i32x4.splat(0);
  let high0 = low0,
    low1 = low0,
    high1 = low0,
    low2 = low0,
    high2 = low0,
    low3 = low0,
    high3 = low0;
  for (let segment = segments; segment < segmentsEnd; segment += 4) {
    const start = input + load<usize>(segment);
    let from0 = start + load<usize>(pixels);
    let from1 = start + load<usize>(pixels, 4);
    let from2 = start + load<usize>(pixels, 8);
    let from3 = start + load<usize>(pixels, 12);
    const end = weights + pairs * 32;
    do {
      const low = v128.load(weights);
      const high = v128.load(weights, 16);
      let pair = v128.load32_splat(from0);
      low0 = addProducts(low0, pair, low);
      high0 = addProducts(high0, pair, high);
      pair = v128.load32_splat(from1);
      low1 = addProducts(low1, pair, low);
      high1 = addProducts(high1, pair, high);
      pair = v128.load32_splat(from2);
      low2 = addProducts(low2, pair, low);
      high2 = addProducts(high2, pair, high);
      pair = v128.load32_splat(from3);
      low3 = addProducts(low3, pair, low);
      high3 = addProducts(high3, pair, high);
      from0 += 4;
      from1 += 4;
      from2 += 4;
      from3 += 4;
      weights += 32;
    } while (weights != end);
  }
  storeRow(to, low0, high0, features);
  storeRow(to + toStride, low1, high1, features);
  storeRow(to + 2 * toStride, low2, high2, features);
  storeRow(to + 3 * toStride, low3, high3, features);
}

function tile1x8(
  input: usize,
  segments: usize,
  segmentsEnd: usize,
  pairs: usize,
  weights: usize,
  to: usize,
  features: i32,
): void {
  let low = i32x4.splat(0);
  let high = low;
  for (let segment = segments; segment < segmentsEnd; segment += 4) {
    let from = input + load<usize>(segment);
    for (const end = from + pairs * 4; from != end; from += 8, weights += 64) {
      const first = v128.load32_splat(from);
      const second = v128.load32_splat(from, 4);
      low = addProducts(addProducts(low, first, v128.load(weights)), second, v128.load(weights, 32));
      high = addProducts(addProducts(high, first, v128.load(weights, 16)), second, v128.load(weights, 48));
    }
  }
  storeRow(to, low, high, features);
}

/** Sums every pixel's window against every panel. A panel stays in the first-level cache while the pixels pass. */
export function sumProducts(
  input: usize,
  pixels: usize,
  pixelCount: i32,
  segments: usize,
  segmentsEnd: usize,
  pairs: usize,
  weights: usize,
  features: i32,
  to: usize,
  toStride: usize,
): void {
  for (; features > 0; features -= 8, to += 32, weights += (segmentsEnd - segments) * pairs * 8) {
    let pixel = 0;
    for (; pixel + 4 <= pixelCount; pixel += 4) {
      tile4x8(
        input,
        pixels + pixel * 4,
        segments,
        segmentsEnd,
        pairs,
        weights,
        to + pixel * toStride,
        toStride,
        features,
      );
    }
    for (; pixel < pixelCount; pixel++) {
      tile1x8(
        input + load<usize>(pixels + pixel * 4),
        segments,
        segmentsEnd,
        pairs,
        weights,
        to + pixel * toStride,
        features,
      );
    }
  }
}
