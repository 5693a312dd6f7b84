import {INT32_MAX, INT32_MIN} from './checks.js';
import {clamp} from './float32.js';
import {ofChannel} from './quantization.js';

/** Each channel's ratio of scales, as `multiplier / 2 ** shift` with a shift from 1 to 62. */
export interface FixedPoint {
  multipliers: number[];
  shifts: number[];
}

export const POWERS_OF_TWO = Float64Array.from({length: 64}, (_, power) => 2 ** power);

const doubleBits = new DataView(new ArrayBuffer(8));

/** `factor * scales / outputScales` for each channel, computed in double and rounded to 31 bits. */
export function fixedPointRatios(
  channels: number,
  scales: ArrayLike<number>,
  outputScales: ArrayLike<number>,
  factor = 1,
): FixedPoint {
  const ratios: FixedPoint = {multipliers: new Array<number>(channels), shifts: new Array<number>(channels)};
  for (let channel = 0; channel < channels; channel++) {
    doubleBits.setFloat64(0, (factor * ofChannel(scales, channel)) / ofChannel(outputScales, channel));
    const high = doubleBits.getUint32(0);
    const leading32Bits = (0x80000000 | (high << 11) | (doubleBits.getUint32(4) >>> 21)) >>> 0;
    let multiplier = (leading32Bits >>> 1) + (leading32Bits & 1);
    let shift = 1053 - (high >>> 20);
    if (multiplier > INT32_MAX) {
      multiplier /= 2;
      shift--;
    }
    ratios.multipliers[channel] = shift > 62 ? 0 : shift < 1 ? INT32_MAX : multiplier;
    ratios.shifts[channel] = clamp(shift, 1, 62);
  }
  return ratios;
}

/** `(value * multiplier + half) >> shift`, exact for a value of up to 33 bits, saturated to int32. */
export function multiplyFixedPoint(value: number, multiplier: number, shift: number): number {
  // The product can need 64 bits, so its low 16 are dropped first. With a small shift they
  // matter, but then any product too long for a double saturates anyway.
  const result =
    shift > 16
      ? (value * (multiplier >>> 16) +
          Math.floor((value * (multiplier & 0xffff)) / 0x10000) +
          POWERS_OF_TWO[shift - 17]) /
        POWERS_OF_TWO[shift - 16]
      : (value * multiplier + POWERS_OF_TWO[shift - 1]) / POWERS_OF_TWO[shift];
  return clamp(Math.floor(result), INT32_MIN, INT32_MAX);
}

/** TensorFlow reads a qint32 through float32, which drops low bits above 2^24. */
export function readQint32(value: number): number {
  return Math.min(Math.fround(value), INT32_MAX);
}
