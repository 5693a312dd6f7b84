import type {TensorInfo} from '@tensorflow/tfjs-core';
import {FLOAT_BITS, WIDE, WIDE_DIVISION} from './arithmetic.js';
import {atChannel, type Gpu} from './shader.js';

/**
 * `fixedPointRatios` for scales that only the GPU may hold, as a [channels, 4] table: the
 * multiplier in two halves (a float texture holds 24 bits), the shift, and a zero point that rides along.
 */
export function ratioTable(
  gpu: Gpu,
  channels: number,
  scales: TensorInfo,
  outputScales: TensorInfo,
  zeroPoints: TensorInfo,
  factor?: TensorInfo,
): TensorInfo {
  // The multiplier's rounding looks at `ratio.y`: TensorFlow rounds to 53 bits first, which can carry into the 32nd.
  const code = `${FLOAT_BITS} ${WIDE} ${WIDE_DIVISION}
    int compute(int index) {
      int channel = index / 4;
      if (index % 4 == 3) { return ${atChannel('zeroPoints', zeroPoints)}; }
      float a = ${factor ? 'factorAt(0)' : '1.0'};
      float b = ${atChannel('scales', scales)};
      float c = ${atChannel('outputScales', outputScales)};
      int exponent = exponentOf(a) + exponentOf(b) - exponentOf(c) - 23;
      uvec3 ratio = divideWide(multiplyWide(mantissaOf(a), mantissaOf(b)), uvec2(0u, mantissaOf(c)), exponent);
      uint multiplier = (ratio.x >> 1u) + select(0u, 1u, (ratio.x & 1u) == 1u || ratio.y >= 0xfffffc00u);
      int shift = 1054 - int(ratio.z);
      if (multiplier > 0x7fffffffu) { multiplier = multiplier >> 1u; shift--; }
      if (shift > 62) { multiplier = 0u; }
      if (shift < 1) { multiplier = 0x7fffffffu; }
      if (index % 4 == 2) { return clamp(shift, 1, 62); }
      return int(select(multiplier & 0xffffu, multiplier >> 16u, index % 4 == 0));
    }`;
  const inputs = {scales, outputScales, zeroPoints, ...(factor && {factor})};
  return gpu.run({inputs, output: {shape: [channels, 4], dtype: 'int32'}, code});
}

/** Defines `<table>ZeroPoint(channel)` and `<table>Times(value, zeroPoint, channel)` for an input from `ratioTable`. */
export function ratioAccess(table: string): string {
  return `
    int ${table}ZeroPoint(int channel) { return ${table}At(channel * 4 + 3); }
    int ${table}Times(int value, int zeroPoint, int channel) {
      uint multiplier = (uint(${table}At(channel * 4)) << 16u) | uint(${table}At(channel * 4 + 1));
      return multiplyFixedPoint(value, zeroPoint, multiplier, uint(${table}At(channel * 4 + 2)));
    }`;
}
