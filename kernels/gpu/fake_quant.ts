import type {TensorInfo} from '@tensorflow/tfjs-core';
import type {FakeQuantGradientInput, FakeQuantInput, FakeQuantPlan} from '../shared/fake_quant.js';
import {sizeOf} from '../shared/kernel_spec.js';
import {FLOAT_BITS} from './arithmetic.js';
import type {Gpu, Shader} from './shader.js';
import {chunksOf, combineColumns, forRowsOfChunk, reduceToOneChunk} from './reduce.js';

/**
 * Nudges each range on the GPU, into a [4, channels] table: low, high, scale and inverse scale.
 * Only an unset range has both of the last two 0.
 */
export function nudgeShader(
  inputs: Record<FakeQuantInput, TensorInfo>,
  {levels, channels, fixedRange}: FakeQuantPlan,
  gpu: Gpu,
): Shader {
  const [rangeMin, rangeMax] = fixedRange?.map(end => gpu.constant(Float32Array.of(end), [])) ?? [
    inputs.min,
    inputs.max,
  ];
  const quantMin = `${levels.quantMin}.0`;
  const quantMax = `${levels.quantMax}.0`;
  const code = `${FLOAT_BITS}
    float compute(int index) {
      int field = index / ${channels};
      float low = rangeMinAt(index % ${channels});
      float high = rangeMaxAt(index % ${channels});
      if (isZero(low) && isZero(high)) { return 0.0; }
      if (field == 3) { return divideExactly(${quantMax} - ${quantMin}, high - low); }
      float scale = divideExactly(high - low, ${quantMax} - ${quantMin});
      if (field == 2) { return scale; }
      float zero = clamp(${quantMin} - divideExactly(low, scale), ${quantMin}, ${quantMax});
      float rounded = floor(zero) + select(0.0, 1.0, zero - floor(zero) >= 0.5);
      return (select(${quantMax}, ${quantMin}, field == 0) - rounded) * scale;
    }`;
  return {inputs: {rangeMin, rangeMax}, output: {shape: [4, channels], dtype: 'float32'}, code};
}

/** Fake quantization of a float or a vector. It neither keeps a NaN in x nor knows an unset range. */
export function roundToGrid(type: 'float' | 'vec4', divides: boolean): string {
  return `
    ${type} roundToGrid(${type} value, ${type} low, ${type} high, ${type} scale, ${type} inverseScale) {
      ${type} steps = asRounded((max(min(value, high), low) - low) ${divides ? '/ scale' : '* inverseScale'});
      ${type} zero = floor(asRounded(-low * inverseScale) + 0.5);
      return floor(asRounded(steps - zero) + 0.5) * scale;
    }`;
}

function readRange(channels: number): string {
  return `
    int channel = index % ${channels};
    float low = rangesAt(channel);
    float high = rangesAt(${channels} + channel);
    float scale = rangesAt(${2 * channels} + channel);
    float inverseScale = rangesAt(${3 * channels} + channel);
    bool unset = isZero(scale) && isZero(inverseScale);`;
}

export function fakeQuant(inputs: Record<FakeQuantInput, TensorInfo>, plan: FakeQuantPlan, gpu: Gpu): TensorInfo[] {
  const ranges = gpu.run(nudgeShader(inputs, plan, gpu));
  const code = `${FLOAT_BITS} ${roundToGrid('float', plan.divides)}
    float compute(int index) {
      ${readRange(plan.channels)}
      float value = xAt(index);
      if (unset) { return 0.0; }
      return select(roundToGrid(value, low, high, scale, inverseScale), value, isNaN(value));
    }`;
  return [gpu.run({inputs: {x: inputs.x, ranges}, output: plan.outputs[0], code})];
}

export function fakeQuantGradient(
  inputs: Record<FakeQuantGradientInput, TensorInfo>,
  plan: FakeQuantPlan,
  gpu: Gpu,
): TensorInfo[] {
  const {channels, outputs} = plan;
  const operands = {x: inputs.x, dy: inputs.dy, ranges: gpu.run(nudgeShader(inputs, plan, gpu))};
  const passInside = `${FLOAT_BITS}
    float compute(int index) {
      ${readRange(channels)}
      float value = xAt(index);
      return dyAt(index) * select(0.0, 1.0, unset || (!isNaN(value) && value >= low && value <= high));
    }`;
  const dx = gpu.run({inputs: operands, output: outputs[0], code: passInside});
  if (outputs.length === 1) return [dx];

  const rows = sizeOf(inputs.x.shape) / channels;
  const sumOutside = `${FLOAT_BITS}
    float compute(int index) {
      ${readRange(channels)}
      int chunk = index / ${2 * channels};
      bool above = index % ${2 * channels} >= ${channels};
      float total = 0.0;
      ${forRowsOfChunk(rows)} {
        float value = xAt(row * ${channels} + channel);
        total += dyAt(row * ${channels} + channel) * select(0.0, 1.0, !isNaN(value) && select((value < low), (value > high), above));
      }
      return select(total, 0.0, unset);
    }`;
  const output = {shape: [chunksOf(rows), 2 * channels], dtype: 'float32' as const};
  const sums = reduceToOneChunk(gpu, gpu.run({inputs: operands, output, code: sumOutside}));
  return [dx, combineColumns(gpu, sums, outputs[1]), combineColumns(gpu, sums, outputs[2], channels)];
}
