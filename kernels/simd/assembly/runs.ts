// A wide step whose sums could pass int32, or that takes or gives floats. After each run of units, all but the low
// 16 bits of a sum move to its carry, so none overflows.
import {addProducts} from './dot';
import {START, TABLE_BYTES} from './finish';
import {CARRIES, storeFloats, storeRounded, widthOf} from './finish_wide';
import {carries, runs} from './own';

/** A run has `units`. From `scales`, at every `scaleStep`, lies what each pixel's sums are multiplied by. */
export function setRuns(units: usize, isDepthwise: bool, scales: usize, scaleStep: usize): void {
  store<usize>(runs(), units);
  store<usize>(runs(), isDepthwise, 4);
  store<usize>(runs(), scales, 8);
  store<usize>(runs(), scaleStep, 12);
}

/** Adds the high half of each sum to its carry at `to`, and gives the low half. */
export function carried(sums: v128, to: usize): v128 {
  v128.store(to, i32x4.add(v128.load(to), i32x4.shr_s(sums, 16)));
  return i32x4.shr_u(i32x4.shl(sums, 16), 16);
}

/** Whole sums as floats, from their low halves and the address of their carries. */
export function joined(sums: v128, at: usize): v128 {
  const high = f32x4.mul(f32x4.convert_i32x4_s(v128.load(at)), f32x4.splat(65536));
  return f32x4.add(high, f32x4.convert_i32x4_s(sums));
}

/** A tile's low halves lie this far after its carries. */
const LOWS: usize = 128;

function storePixels(first: usize, end: usize, table: usize, to: usize, toStride: usize): void {
  const width = widthOf(table);
  for (let pixel = first, at = carries(); pixel < end; pixel++, at += 32, to += toStride) {
    const scale = v128.load32_splat(load<usize>(runs(), 8) + pixel * load<usize>(runs(), 12));
    const low = f32x4.mul(inline.always(joined(v128.load(at, LOWS), at)), scale);
    const high = f32x4.mul(inline.always(joined(v128.load(at, LOWS + 16), at + 16)), scale);
    if (width < 2) {
      inline.always(storeRounded(to, low, high, table, width));
    } else {
      inline.always(storeFloats(to, low, table, 0));
      inline.always(storeFloats(to, high, table, 16));
    }
  }
}

/** Takes the arguments of `sumProducts`, and whole panels. The last pixel stands in for those that a tile lacks. */
export function sumInRuns(
  input: usize,
  pixels: usize,
  pixelCount: usize,
  segments: usize,
  segmentsEnd: usize,
  units: usize,
  panel: usize,
  features: i32,
  to: usize,
  toStride: usize,
  table: usize,
): void {
  const isDepthwise = load<bool>(runs(), 4);
  const at = carries();
  for (; features > 0; features -= 8) {
    for (let pixel: usize = 0; pixel < pixelCount; pixel += 4) {
      for (let own = at; own < at + LOWS; own += 32) {
        v128.store(own, v128.load(table, CARRIES));
        v128.store(own, v128.load(table, CARRIES + 16), 16);
      }
      let low0 = v128.load(table, START);
      let high0 = v128.load(table, START + 16);
      let low1 = low0;
      let high1 = high0;
      let low2 = low0;
      let high2 = high0;
      let low3 = low0;
      let high3 = high0;
      let weights = panel;
      let segment = segments;
      let segmentEnd = panel;
      const panelEnd = panel + (segmentsEnd - segments) * units * 8;
      let from0: usize = 0;
      let from1: usize = 0;
      let from2: usize = 0;
      let from3: usize = 0;
      do {
        const runEnd = min(weights + load<usize>(runs()) * 32, panelEnd);
        do {
          if (weights == segmentEnd) {
            const start = input + load<usize>(segment);
            from0 = start + load<usize>(pixels + pixel * 4);
            from1 = start + load<usize>(pixels + min(pixel + 1, pixelCount - 1) * 4);
            from2 = start + load<usize>(pixels + min(pixel + 2, pixelCount - 1) * 4);
            from3 = start + load<usize>(pixels + min(pixel + 3, pixelCount - 1) * 4);
            segment += 4;
            segmentEnd += units * 32;
          }
          const end = min(runEnd, segmentEnd);
          if (isDepthwise) {
            const low = v128.load(weights);
            const high = v128.load(weights, 16);
            low0 = addProducts(low0, v128.load(from0), low);
            high0 = addProducts(high0, v128.load(from0, 16), high);
            low1 = addProducts(low1, v128.load(from1), low);
            high1 = addProducts(high1, v128.load(from1, 16), high);
            low2 = addProducts(low2, v128.load(from2), low);
            high2 = addProducts(high2, v128.load(from2, 16), high);
            low3 = addProducts(low3, v128.load(from3), low);
            high3 = addProducts(high3, v128.load(from3, 16), high);
            weights = end;
          } else {
            do {
              const low = v128.load(weights);
              const high = v128.load(weights, 16);
              let unit = v128.load32_splat(from0);
              low0 = addProducts(low0, unit, low);
              high0 = addProducts(high0, unit, high);
              unit = v128.load32_splat(from1);
              low1 = addProducts(low1, unit, low);
              high1 = addProducts(high1, unit, high);
              unit = v128.load32_splat(from2);
              low2 = addProducts(low2, unit, low);
              high2 = addProducts(high2, unit, high);
              unit = v128.load32_splat(from3);
              low3 = addProducts(low3, unit, low);
              high3 = addProducts(high3, unit, high);
              weights += 32;
              from0 += 4;
              from1 += 4;
              from2 += 4;
              from3 += 4;
            } while (weights != end);
          }
        } while (weights != runEnd);
        low0 = inline.always(carried(low0, at));
        high0 = inline.always(carried(high0, at + 16));
        low1 = inline.always(carried(low1, at + 32));
        high1 = inline.always(carried(high1, at + 48));
        low2 = inline.always(carried(low2, at + 64));
        high2 = inline.always(carried(high2, at + 80));
        low3 = inline.always(carried(low3, at + 96));
        high3 = inline.always(carried(high3, at + 112));
      } while (weights != panelEnd);
      v128.store(at, low0, LOWS);
      v128.store(at, high0, LOWS + 16);
      v128.store(at, low1, LOWS + 32);
      v128.store(at, high1, LOWS + 48);
      v128.store(at, low2, LOWS + 64);
      v128.store(at, high2, LOWS + 80);
      v128.store(at, low3, LOWS + 96);
      v128.store(at, high3, LOWS + 112);
      inline.always(storePixels(pixel, min(pixel + 4, pixelCount), table, to + pixel * toStride, toStride));
    }
    if (isDepthwise) input += 32;
    panel += (segmentsEnd - segments) * units * 8;
    to += 8 << widthOf(table);
    table += TABLE_BYTES;
  }
}
