import type {TensorInfo} from '@tensorflow/tfjs-core';
import {FLOAT_BITS, WIDE, WIDE_DIVISION} from './arithmetic.js';
import {divisor, type Gpu} from './shader.js';
import {chunksOf, forRowsOfChunk, reduceToOneChunk} from './reduce.js';

/** How far each image reaches below and above 0, in [chunks, 2 * images]. A NaN counts as an infinity. */
function extents(gpu: Gpu, x: TensorInfo, images: number, length: number): TensorInfo {
  const code = `${FLOAT_BITS}
    float compute(int index) {
      int chunk = index / ${2 * images};
      int first = ((index / 2) % ${images}) * ${length};
      float direction = select(1.0, -1.0, index % 2 == 0);
      float extent = 0.0;
      ${forRowsOfChunk(length)} {
        float value = xAt(first + row);
        extent = select(max(extent, direction * value), withBits(0x7f800000u), isNaN(value));
      }
      return extent;
    }`;
  const partial = gpu.run({inputs: {x}, output: {shape: [chunksOf(length), 2 * images], dtype: 'float32'}, code});
  return reduceToOneChunk(gpu, partial, (total, value) => `max(${total}, ${value})`);
}

/** `dynamicRange` of each image, in [images, 3]: scale, inverse scale and zero point. */
export function dynamicRanges(gpu: Gpu, x: TensorInfo, images: number, length: number): TensorInfo {
  const ends = extents(gpu, x, images, length);
  // `widen` gives the mantissa in a double's 53 bits. `stepsIn` is extent / scale in units of 2^-22, with the lowest
  // bit set if that is not exact.
  const code = `${FLOAT_BITS} ${WIDE} ${WIDE_DIVISION}
    uvec2 widen(float x) { return select(1u, 0u, isZero(x)) * uvec2(mantissaOf(x) >> 3u, mantissaOf(x) << 29u); }
    float toFloat(uvec3 quotient) { return roundToFloat(quotient.x | min(quotient.y, 1u), int(quotient.z) - 1024); }

    int stepsIn(float extent, float scale) {
      if (isZero(extent)) { return 0; }
      uvec3 quotient = divideWide(widen(extent), widen(scale), exponentOf(extent) - exponentOf(scale));
      uint cut = uint(min(1033 - int(quotient.z), 31));
      return int((quotient.x >> cut) | min((quotient.x << (32u - cut)) | quotient.y, 1u));
    }

    float compute(int index) {
      int field = index % 3;
      float below = 0.0;
      float above = 0.0;
      for (int row = 0; row < ${ends.shape[0]}; row++) {
        below = max(below, endsAt(row * ${2 * images} + (index / 3) * 2));
        above = max(above, endsAt(row * ${2 * images} + (index / 3) * 2 + 1));
      }
      float larger = max(below, above);
      float smaller = min(below, above);
      if (!isFinite(larger)) { return select(0.0, withBits(0x7fc00000u), field == 0); }
      if (isZero(larger)) { return select(0.0, 1.0, field == 0); }
      uvec2 width = addWide(widen(larger), shiftRightWide(widen(smaller), uint(exponentOf(larger) - exponentOf(smaller))));
      int exponent = exponentOf(larger) - 52;
      float scale = toFloat(divideWide(width, uvec2(0u, 255u), exponent));
      if (isZero(scale)) { return select(0.0, 1.0, field == 0); }
      if (field == 0) { return scale; }
      if (field == 1) { return toFloat(divideWide(uvec2(0u, 255u), width, -exponent)); }
      bool fromBelow = below + scale < above;
      int steps = stepsIn(select(above, below, fromBelow), scale);
      int zeroPoint = select(127 * 4194304 - steps, steps - 128 * 4194304, fromBelow);
      return float(clamp(sign(zeroPoint) * ((abs(zeroPoint) + 2097152) / 4194304), -128, 127));
    }`;
  return gpu.run({inputs: {ends}, output: {shape: [images, 3], dtype: 'float32'}, code});
}

/** Defines `levelAt(index)` and `zeroPointAt(index)` for the inputs `x` and `ranges`. It needs `SATURATING`. */
export function dynamicLevel(imageLength: number): string {
  return `
    int rangeOf(int index) { return (index / ${divisor(imageLength)}) * 3; }
    int zeroPointAt(int index) { return int(rangesAt(rangeOf(index) + 2)); }
    int levelAt(int index) {
      return clamp(addSaturating(stepsOf(xAt(index), rangesAt(rangeOf(index) + 1)), zeroPointAt(index)), -128, 127);
    }`;
}
