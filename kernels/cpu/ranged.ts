import {clamp, roundFlushed, roundHalfAway} from '../shared/float32.js';
import {allocate, type HostTensor, type Values} from '../shared/kernel_spec.js';
import {type Arithmetic, NEUTRAL} from '../shared/range_rules.js';
import type {InsidePlan, RangedInput, RangedPlan} from '../shared/ranged.js';
import {mapChannels} from './uniform.js';

const {fround} = Math;

const NUMBERS: Arithmetic<number> = {
  add: (a, b) => roundFlushed(fround(a) + fround(b)),
  subtract: (a, b) => roundFlushed(fround(a) - fround(b)),
  multiply: (a, b) => roundFlushed(fround(a) * fround(b)),
  divide: (a, b) => roundFlushed(a / fround(b)),
  roundAway: roundHalfAway,
  ifLess: (a, b, then, otherwise) => (a < b ? then : otherwise),
};

const ROUNDINGS: Record<RangedPlan['rounding'], (value: number) => number> = {
  HALF_TO_EVEN: value => (Math.round(value) - value === 0.5 ? 2 * Math.round(value / 2) : Math.round(value)),
  HALF_UP: value => Math.floor(fround(value + 0.5)),
  HALF_AWAY_FROM_ZERO: roundHalfAway,
  NONE: value => value,
};

function extremesOf(x: Values, {count, inner}: RangedPlan['channels']): Float32Array[] {
  const [min, max] = [Infinity, -Infinity].map(start => new Float32Array(count).fill(start));
  for (let i = 0; i < x.length; i++) {
    const channel = Math.floor(i / inner) % count;
    if (x[i] < min[channel]) min[channel] = x[i];
    if (x[i] > max[channel]) max[channel] = x[i];
  }
  return [min, max];
}

export function ranged(inputs: Record<RangedInput, HostTensor>, plan: RangedPlan): Values[] {
  const {channels, rule, ends, outputs} = plan;
  const x = inputs.x.values;
  const [mins, maxes] = plan.measures ? extremesOf(x, channels) : [inputs.min.values, inputs.max.values];
  const all = Array.from(mins, (min, channel) => ({...NEUTRAL, ...rule(NUMBERS, min, maxes[channel])}));
  const round = ROUNDINGS[plan.rounding];
  const result = mapChannels(allocate(outputs[0].dtype, x.length), channels, (index, channel) => {
    const {low, high, before, scale, shift, after, unit} = all[channel];
    const given = fround(x[index]);
    const capped = given > high ? high : given;
    const level = fround(round(fround(fround(fround((capped < low ? low : capped) - before) * scale) + shift)) - after);
    return ends ? clamp(level, ends[0], ends[1]) : level * unit;
  });
  return ends ? [result, Float32Array.from(all, ({min}) => min), Float32Array.from(all, ({max}) => max)] : [result];
}

export function inside({dy, x, min, max}: Record<RangedInput | 'dy', HostTensor>, {channels}: InsidePlan): Values[] {
  const dx = mapChannels(new Float32Array(x.values.length), channels, (index, channel) => {
    const value = x.values[index];
    return dy.values[index] * Number(value >= min.values[channel] && value <= max.values[channel]);
  });
  return [dx, new Float32Array(min.values.length), new Float32Array(max.values.length)];
}
