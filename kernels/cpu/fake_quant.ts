import {
  type FakeQuantGradientInput,
  type FakeQuantInput,
  type FakeQuantPlan,
  rangeValues,
} from '../shared/fake_quant.js';
import type {HostTensor, Values} from '../shared/kernel_spec.js';
import {gradientBounds, nudgeAll} from '../shared/nudge.js';

const {floor, fround} = Math;

export function fakeQuant(inputs: Record<FakeQuantInput, HostTensor>, plan: FakeQuantPlan): Values[] {
  const x = inputs.x.values;
  const ranges = nudgeAll(...rangeValues(inputs, plan), plan.levels);
  const result = new Float32Array(x.length);
  for (let i = 0, channel = 0; i < x.length; i++, channel = channel + 1 === ranges.length ? 0 : channel + 1) {
    const {unset, low, high, scale, inverseScale, zeroStep} = ranges[channel];
    if (unset) continue;
    // These comparisons keep a NaN, and let `low` win when the ends have crossed.
    const capped = high < x[i] ? high : x[i];
    const offset = fround((capped < low ? low : capped) - low);
    const steps = fround(plan.divides ? offset / scale : offset * inverseScale);
    result[i] = floor(fround(fround(steps - zeroStep) + 0.5)) * scale;
  }
  return [result];
}

export function fakeQuantGradient(inputs: Record<FakeQuantGradientInput, HostTensor>, plan: FakeQuantPlan): Values[] {
  const x = inputs.x.values;
  const dy = inputs.dy.values;
  const ranges = nudgeAll(...rangeValues(inputs, plan), plan.levels);
  const bounds = ranges.map(gradientBounds);
  const dx = new Float32Array(x.length);
  const dMin = new Float64Array(plan.channels);
  const dMax = new Float64Array(plan.channels);
  for (let i = 0, channel = 0; i < x.length; i++, channel = channel + 1 === ranges.length ? 0 : channel + 1) {
    if (ranges[channel].unset) {
      dx[i] = dy[i];
      continue;
    }
    const low = bounds[channel][0];
    const high = bounds[channel][1];
    // Multiplying, as TensorFlow does, keeps the sign of a zero and spreads a NaN in dy.
    dx[i] = dy[i] * (x[i] >= low && x[i] <= high ? 1 : 0);
    dMin[channel] += dy[i] * (x[i] < low ? 1 : 0);
    dMax[channel] += dy[i] * (x[i] > high ? 1 : 0);
  }
  return [dx, new Float32Array(dMin), new Float32Array(dMax)];
}
