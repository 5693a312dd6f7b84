import {clamp} from '../shared/float32.js';
import type {HostTensor, Values} from '../shared/kernel_spec.js';
import {
  type ClipAttrs,
  type MoveAttrs,
  type RangePlan,
  SMALLEST_WEIGHT_LIMIT,
  type StatisticsAttrs,
  TINY_SIZE,
} from '../shared/ranges.js';

export function statistics(
  {x: {values}}: Record<'x', HostTensor>,
  {attrs, outputs}: RangePlan<StatisticsAttrs>,
): Values[] {
  const [fields, channels] = outputs[0].shape;
  const [lowest, highest] = attrs.ends;
  const rows = Math.max(values.length / channels, 1);
  const result = new Float32Array(4 * channels);
  for (let channel = 0; channel < channels; channel++) {
    let below = 0;
    let above = 0;
    let squares = 0;
    let sizes = 0;
    for (let i = channel; i < values.length; i += channels) {
      const value = Number.isFinite(values[i]) ? clamp(values[i], lowest, highest) : values[i];
      if (!(value >= -below)) below = value < 0 ? -value : Infinity;
      if (!(value <= above)) above = value > 0 ? value : Infinity;
      squares += value * value;
      sizes += Math.abs(value);
    }
    [below, above, squares / rows, sizes / rows].forEach(
      (value, field) => (result[field * channels + channel] = value),
    );
  }
  return [result.slice(0, fields * channels)];
}

/** How far a channel's range should reach, below 0 for `end` 0 and above it for 1. */
function reach(
  {values, shape: [, channels]}: HostTensor,
  channel: number,
  end: number,
  {clipFactor}: ClipAttrs,
): number {
  const field = (row: number): number => values[row * channels + channel];
  return clipFactor ? Math.min(field(end), (field(2) / (field(3) + TINY_SIZE)) * clipFactor) : field(end);
}

export function weightRange({statistics}: Record<'statistics', HostTensor>, {attrs}: RangePlan<ClipAttrs>): Values[] {
  const limits = Float32Array.from({length: statistics.shape[1]}, (_, channel) =>
    Math.max(reach(statistics, channel, 0, attrs), reach(statistics, channel, 1, attrs), SMALLEST_WEIGHT_LIMIT),
  );
  return [limits.map(limit => -limit), limits];
}

function moveEnds({values}: HostTensor, {bounds}: MoveAttrs, move: (start: number, end: number) => number): Values[] {
  return [
    Float32Array.from(bounds, ([lowest, highest], end) => {
      const moved = move(values[end], end);
      return Math.min(Math.max(Number.isFinite(moved) ? moved : values[end], lowest), highest);
    }),
  ];
}

export function followRange(
  {range, statistics}: Record<'range' | 'statistics', HostTensor>,
  {attrs}: RangePlan<MoveAttrs & ClipAttrs>,
): Values[] {
  return moveEnds(range, attrs, (start, end) => {
    const goal = (2 * end - 1) * reach(statistics, 0, end, attrs);
    return start * (1 - attrs.share) + goal * attrs.share;
  });
}

export function learnRange(
  {range, proposal}: Record<'range' | 'proposal', HostTensor>,
  {attrs}: RangePlan<MoveAttrs>,
): Values[] {
  const width = range.values[1] - range.values[0];
  return moveEnds(
    range,
    attrs,
    (start, end) => start + clamp(proposal.values[end] - start, -attrs.share, attrs.share) * width,
  );
}
