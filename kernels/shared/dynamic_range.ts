import {clamp, roundFlushed, roundHalfAway} from './float32.js';

/** How a hybrid op quantizes one row or image of its float operand to [-128, 127]. */
export interface DynamicRange {
  scale: number;
  inverseScale: number;
  zeroPoint: number;
}

/** `min` and `max` include 0. A NaN or an infinity among them makes the scale, and so the results, NaN. */
export function dynamicRange(min: number, max: number): DynamicRange {
  if (!Number.isFinite(max - min)) return {scale: NaN, inverseScale: 0, zeroPoint: 0};
  const scale = roundFlushed((max - min) / 255);
  if (scale === 0) return {scale: 1, inverseScale: 0, zeroPoint: 0};
  const below = -min / scale;
  const above = max / scale;
  // TensorFlow measures from the end whose terms are smaller.
  const zeroPoint = 128 + below < 127 + above ? below - 128 : 127 - above;
  return {
    scale,
    inverseScale: roundFlushed(255 / (max - min)),
    zeroPoint: roundHalfAway(clamp(zeroPoint, -128, 127)) + 0,
  };
}
