import {clamp, LARGEST_SUBNORMAL, roundFlushed as f32, roundHalfAway} from './float32.js';

/** The integer grid of a fake quantizer. */
export interface Levels {
  quantMin: number;
  quantMax: number;
}

export function levelsOf(numBits: number, narrowRange: boolean): Levels {
  return {quantMin: narrowRange ? 1 : 0, quantMax: 2 ** numBits - 1};
}

/** A range moved so that 0 lies on its grid. */
export interface NudgedRange {
  /** min = max = 0, which TensorFlow reads as "not set": the output is 0 and gradients pass. */
  unset: boolean;
  low: number;
  high: number;
  scale: number;
  inverseScale: number;
  /** The number of steps from `low` to 0. */
  zeroStep: number;
}

export function nudge(rawMin: number, rawMax: number, {quantMin, quantMax}: Levels): NudgedRange {
  const min = f32(rawMin);
  const max = f32(rawMax);
  const width = f32(max - min);
  const scale = f32(width / (quantMax - quantMin));
  const inverseScale = f32((quantMax - quantMin) / width);
  const zeroPoint = roundHalfAway(clamp(f32(quantMin - f32(min / scale)), quantMin, quantMax)) || 0;
  const low = f32((quantMin - zeroPoint) * scale);
  const high = f32((quantMax - zeroPoint) * scale);
  const zeroStep = Math.floor(f32(f32(-low * inverseScale) + 0.5));
  return {unset: min === 0 && max === 0, low, high, scale, inverseScale, zeroStep};
}

export function nudgeAll(min: ArrayLike<number>, max: ArrayLike<number>, levels: Levels): NudgedRange[] {
  const ranges: NudgedRange[] = [];
  for (let channel = 0; channel < min.length; channel++) ranges.push(nudge(min[channel], max[channel], levels));
  return ranges;
}

/** The ends to compare with in the gradient. A subnormal x equals 0 there, as it does in TensorFlow. */
export function gradientBounds({low, high}: NudgedRange): [low: number, high: number] {
  return [low === 0 ? -LARGEST_SUBNORMAL : low, high === 0 ? LARGEST_SUBNORMAL : high];
}
