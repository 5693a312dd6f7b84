function addLowChannels(sums: v128, first: v128, second: v128, weights: v128): v128 {
  return i32x4.add(sums, i32x4.dot_i16x8_s(v128.shuffle<i16>(first, second, 0, 8, 1, 9, 2, 10, 3, 11), weights));
}

function addHighChannels(sums: v128, first: v128, second: v128, weights: v128): v128 {
  return i32x4.add(sums, i32x4.dot_i16x8_s(v128.shuffle<i16>(first, second, 4, 12, 5, 13, 6, 14, 7, 15), weights));
}

/**
 * Convolves each channel alone, two pixels by eight channels by two taps at a time. `taps` lists an
 * even number of offsets. The last panel may spill into the next pixel, so panels go from last to first.
 */
export function sumDepthwise(
  input: usize,
  pixels: usize,
  pixelCount: i32,
  taps: usize,
  tapsEnd: usize,
  weights: usize,
  panelBytes: usize,
  channels: i32,
  to: usize,
): void {
  const toStride = <usize>channels * 4;
  for (let pixel = 0; pixel < pixelCount; pixel += 2, pixels += 8, to += 2 * toStride) {
    for (let panel = (channels - 1) >> 3; panel >= 0; panel--) {
      const from0 = input + load<usize>(pixels) + panel * 16;
      const from1 = input + load<usize>(pixels, 4) + panel * 16;
      let low0 = i32x4.splat(0);
      let high0 = low0;
      let low1 = low0;
      let high1 = low0;
      for (let tap = taps, pair = weights + panel * panelBytes; tap < tapsEnd; tap += 8, pair += 32) {
        const firstTap = load<usize>(tap);
        const secondTap = load<usize>(tap, 4);
        const low = v128.load(pair);
        const high = v128.load(pair, 16);
        let first = v128.load(from0 + firstTap);
        let second = v128.load(from0 + secondTap);
        low0 = addLowChannels(low0, first, second, low);
        high0 = addHighChannels(high0, first, second, high);
        first = v128.load(from1 + firstTap);
        second = v128.load(from1 + secondTap);
        low1 = addLowChannels(low1, first, second, low);
        high1 = addHighChannels(high1, first, second, high);
      }
      const out = to + panel * 32;
      v128.store(out, low0);
      v128.store(out, high0, 16);
      v128.store(out + toStride, low1);
      v128.store(out + toStride, high1, 16);
    }
  }
}
