// A program's depthwise convolution. Each segment of a window is one unit for each channel.
import {addProducts} from './dot';
import {finishPixel, isDoubtful, START, storeLevels, TABLE_BYTES} from './finish';
import {isWide, storeWide, widthOf} from './finish_wide';

/**
 * Runs two pixels through the panels from `feature` on, and returns the feature at which it stopped: the end,
 * or a panel with a level in doubt. V8 makes all of a turn's loads first, so four pixels would spill.
 */
function pair(
  first: usize,
  second: usize,
  segments: usize,
  segmentsEnd: usize,
  weights: usize,
  feature: usize,
  features: usize,
  table: usize,
  to: usize,
  toStride: usize,
): usize {
  for (; feature < features; feature += 8, first += 32, second += 32, table += TABLE_BYTES) {
    let low0 = v128.load(table, START);
    let high0 = v128.load(table, START + 16);
    let low1 = low0;
    let high1 = high0;
    let segment = segments;
    do {
      const offset = load<usize>(segment);
      const low = v128.load(weights);
      const high = v128.load(weights, 16);
      low0 = addProducts(low0, v128.load(first + offset), low);
      high0 = addProducts(high0, v128.load(first + offset, 16), high);
      low1 = addProducts(low1, v128.load(second + offset), low);
      high1 = addProducts(high1, v128.load(second + offset, 16), high);
      weights += 32;
      segment += 4;
    } while (segment != segmentsEnd);
    if (isWide(table)) {
      const width = widthOf(table);
      inline.always(storeWide(to + (feature << width), low0, high0, table, width));
      inline.always(storeWide(to + (feature << width) + toStride, low1, high1, table, width));
    } else if (isDoubtful(inline.always(storeLevels(to + feature, toStride, low0, high0, low1, high1, table)), table)) {
      break;
    }
  }
  return feature;
}

/** One pixel by one panel. */
function single(input: usize, segments: usize, segmentsEnd: usize, weights: usize, table: usize, to: usize): void {
  let low = i32x4.splat(0);
  let high = low;
  for (let segment = segments; segment < segmentsEnd; segment += 4, weights += 32) {
    const from = input + load<usize>(segment);
    low = addProducts(low, v128.load(from), v128.load(weights));
    high = addProducts(high, v128.load(from, 16), v128.load(weights, 16));
  }
  if (table) {
    finishPixel(low, high, table, to);
    return;
  }
  v128.store(to, low);
  v128.store(to, high, 16);
}

/** Takes the arguments of `sumProducts`, and whole panels. It goes along the channels, as they lie in memory. */
export function sumChannels(
  input: usize,
  pixels: usize,
  pixelCount: usize,
  segments: usize,
  segmentsEnd: usize,
  _units: usize,
  weights: usize,
  features: usize,
  to: usize,
  toStride: usize,
  table: usize,
): void {
  const featureBytes = segmentsEnd - segments;
  for (let pixel: usize = 0; pixel < pixelCount; pixel += 2, pixels += 8, to += 2 * toStride) {
    // An odd pixel at the end stands in for its missing partner.
    const hasPartner = pixel + 1 < pixelCount;
    const first = input + load<usize>(pixels);
    const second = hasPartner ? input + load<usize>(pixels, 4) : first;
    const gap = hasPartner ? toStride : 0;
    for (let feature: usize = 0; ; feature += 8) {
      if (table) {
        const at = feature * 4;
        const own = table + (feature >> 3) * TABLE_BYTES;
        const panel = weights + feature * featureBytes;
        feature = pair(first + at, second + at, segments, segmentsEnd, panel, feature, features, own, to, gap);
      }
      if (feature >= features) break;
      const own = table ? table + (feature >> 3) * TABLE_BYTES : 0;
      const panel = weights + feature * featureBytes;
      const out = to + (feature << (table ? widthOf(table) : 2));
      single(first + feature * 4, segments, segmentsEnd, panel, own, out);
      single(second + feature * 4, segments, segmentsEnd, panel, own, out + gap);
    }
  }
}
