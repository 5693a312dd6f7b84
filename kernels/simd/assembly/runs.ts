// A wide step whose sums could pass int32, or that takes or gives floats. It cuts each window into runs whose sums
// fit, and adds those exactly in float64.
import {sumChannels} from './depthwise_levels';
import {TABLE_BYTES} from './finish';
import {storeFloats, storeRounded, TOTALS, widthOf, ZERO_POINT} from './finish_wide';
import {sumProducts} from './matmul';
import {runs, runSums, runTotals} from './own';

const PIXELS: usize = 16;

/** A run has at most `units`. From `scales`, at every `scaleStep`, lies what each pixel's sums are multiplied by. */
export function setRuns(units: usize, isDepthwise: bool, scales: usize, scaleStep: usize): void {
  store<usize>(runs(), units);
  store<usize>(runs(), isDepthwise, 4);
  store<usize>(runs(), scales, 8);
  store<usize>(runs(), scaleStep, 12);
}

/** Two int32 as float64. */
function loadTwo(from: usize): v128 {
  return f64x2.convert_low_i32x4_s(v128.load64_zero(from));
}

/** Adds `count` int32, a multiple of four, to float64 totals. */
export function addToTotals(sums: usize, count: usize, totals: usize): void {
  for (const end = sums + count * 4; sums < end; sums += 16, totals += 32) {
    v128.store(totals, f64x2.add(v128.load(totals), loadTwo(sums)));
    v128.store(totals, f64x2.add(v128.load(totals, 16), loadTwo(sums + 8)), 16);
  }
}

/** Four totals, each rounded once. */
export function floatsOf(totals: usize): v128 {
  const first = f32x4.demote_f64x2_zero(v128.load(totals));
  return v128.shuffle<i64>(first, f32x4.demote_f64x2_zero(v128.load(totals, 16)), 0, 2);
}

/** Each total starts at what the input's zero point takes off. */
function startTotals(pixels: usize, table: usize): void {
  const zeroPoint = f64x2.splat(<f64>-load<i32>(table, ZERO_POINT));
  for (let at: usize = 0; at < 64; at += 16) {
    const start = f64x2.add(f64x2.mul(zeroPoint, loadTwo(table + TOTALS + at / 2)), f64x2.splat(0));
    for (let to = runTotals() + at; to < runTotals() + pixels * 64; to += 64) v128.store(to, start);
  }
}

function storeTotals(pixels: usize, scales: usize, table: usize, to: usize, toStride: usize): void {
  const width = widthOf(table);
  for (let at = runTotals(); at < runTotals() + pixels * 64; at += 64, to += toStride) {
    const scale = v128.load32_splat(scales);
    const low = f32x4.mul(floatsOf(at), scale);
    const high = f32x4.mul(floatsOf(at + 32), scale);
    scales += load<usize>(runs(), 12);
    if (width < 2) {
      storeRounded(to, low, high, table, width);
    } else {
      inline.always(storeFloats(to, low, table, 0));
      inline.always(storeFloats(to, high, table, 16));
    }
  }
}

/** Takes the arguments of `sumProducts`, and whole panels. */
export function sumInRuns(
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
  const runUnits = load<usize>(runs());
  const isDepthwise = load<bool>(runs(), 4);
  // A run is some whole segments, or a part of one.
  const segmentStep = 4 * max<usize>(1, runUnits / units);
  for (; features > 0; features -= 8) {
    for (let pixel: usize = 0; pixel < pixelCount; pixel += PIXELS) {
      const count = min(PIXELS, pixelCount - pixel);
      const own = pixels + pixel * 4;
      startTotals(count, table);
      for (let segment = segments; segment < segmentsEnd; segment += segmentStep) {
        const end = min(segment + segmentStep, segmentsEnd);
        for (let unit: usize = 0; unit < units; unit += runUnits) {
          const from = input + unit * 4;
          const panel = weights + (segment - segments) * units * 8 + unit * 32;
          if (isDepthwise) sumChannels(from, own, count, segment, end, 1, panel, 8, runSums(), 32, 0);
          else sumProducts(from, own, count, segment, end, min(runUnits, units - unit), panel, 8, runSums(), 32, 0);
          addToTotals(runSums(), count * 8, runTotals());
        }
      }
      const scales = load<usize>(runs(), 8) + pixel * load<usize>(runs(), 12);
      storeTotals(count, scales, table, to + pixel * toStride, toStride);
    }
    if (isDepthwise) input += 32;
    weights += (segmentsEnd - segments) * units * 8;
    to += 8 << widthOf(table);
    table += TABLE_BYTES;
  }
}
