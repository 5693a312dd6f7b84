import {type FixedPoint, fixedPointRatios, multiplyFixedPoint, readQint32} from '../shared/fixed_point.js';
import {clamp, stepsOf} from '../shared/float32.js';
import type {HostTensor, Values} from '../shared/kernel_spec.js';
import {type Channels, ofChannel} from '../shared/quantization.js';
import type {ClipInput, RequantizeInput, UniformInput, UniformPlan} from '../shared/uniform.js';

const {fround} = Math;

/** Fills `result` with `compute` of each index and its channel. */
export function mapChannels<V extends Values>(
  result: V,
  {count, inner}: Channels,
  compute: (index: number, channel: number) => number,
): V {
  for (let index = 0, channel = 0; index < result.length; channel = channel + 1 === count ? 0 : channel + 1) {
    for (const end = index + inner; index < end; index++) result[index] = compute(index, channel);
  }
  return result;
}

export function quantize(
  {x, Scales, ZeroPoints}: Record<UniformInput, HostTensor>,
  {channels, range}: UniformPlan,
): Values[] {
  const inverseScales = Float32Array.from(Scales.values, scale => 1 / scale);
  return [
    mapChannels(new Int32Array(x.values.length), channels, (index, channel) =>
      clamp(
        stepsOf(x.values[index], inverseScales[channel]) + ofChannel(ZeroPoints.values, channel),
        range.minVal,
        range.maxVal,
      ),
    ),
  ];
}

export function dequantize(
  {x, Scales, ZeroPoints}: Record<UniformInput, HostTensor>,
  {channels}: UniformPlan,
): Values[] {
  return [
    mapChannels(
      new Float32Array(x.values.length),
      channels,
      (index, channel) =>
        fround(readQint32(x.values[index]) - ofChannel(ZeroPoints.values, channel)) * Scales.values[channel],
    ),
  ];
}

/** A stored value, less its zero point, on another scale. */
export function rescale(value: number, zeroPoints: Values, {multipliers, shifts}: FixedPoint, channel: number): number {
  return multiplyFixedPoint(readQint32(value) - ofChannel(zeroPoints, channel), multipliers[channel], shifts[channel]);
}

export function requantize(inputs: Record<RequantizeInput, HostTensor>, {channels, range}: UniformPlan): Values[] {
  const {x, inputZeroPoints, outputZeroPoints} = inputs;
  const ratios = fixedPointRatios(channels.count, inputs.inputScales.values, inputs.outputScales.values);
  return [
    mapChannels(new Int32Array(x.values.length), channels, (index, channel) => {
      const steps = rescale(x.values[index], inputZeroPoints.values, ratios, channel);
      return clamp(steps + ofChannel(outputZeroPoints.values, channel), range.minVal, range.maxVal);
    }),
  ];
}

export function clip({x, min, max}: Record<ClipInput, HostTensor>, {channels}: UniformPlan): Values[] {
  return [
    mapChannels(new Int32Array(x.values.length), channels, (index, channel) =>
      Math.min(Math.max(x.values[index], ofChannel(min.values, channel)), ofChannel(max.values, channel)),
    ),
  ];
}
