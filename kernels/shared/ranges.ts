// How quantizers find their ranges in training. From stock ops each of these takes up to a dozen
// shaders, which together cost more than a small layer's own work.
import type {KernelSpec, Plan, Shaped} from './kernel_spec.js';

export interface StatisticsAttrs {
  /** Along the last axis. */
  perChannel: boolean;
  withMoments: boolean;
  /** Values are first clamped to these finite ends, as an activation would. */
  ends: [lowest: number, highest: number];
}

export interface ClipAttrs {
  /** If given, a range reaches at most this many times mean(x^2) / mean(|x|). */
  clipFactor?: number;
}

export interface MoveAttrs {
  share: number;
  /** The finite bounds of min, and those of max. */
  bounds: [lowest: number, highest: number][];
}

export type RangePlan<Attrs> = Plan & {attrs: Attrs};

/** Keeps mean(x^2) / mean(|x|) defined for zeros. */
export const TINY_SIZE = 1e-30;

/** A weight range reaches at least this far, so no scale is 0. */
export const SMALLEST_WEIGHT_LIMIT = 1e-12;

function spec<Input extends string, Attrs>(
  name: string,
  shapes: (inputs: Record<Input, Shaped>, attrs: Attrs) => number[][],
): KernelSpec<Input, Attrs, RangePlan<Attrs>> {
  return {
    name: `QuantOps${name}`,
    plan: (inputs, attrs) => ({attrs, outputs: shapes(inputs, attrs).map(shape => ({shape, dtype: 'float32'}))}),
  };
}

/**
 * Rows of how far each channel reaches below 0 and above it, then of mean(x^2) and mean(|x|) if asked.
 * A value that is not finite reaches infinitely far, and a NaN does so both ways.
 */
export const statisticsSpec = spec<'x', StatisticsAttrs>('Statistics', ({x}, {perChannel, withMoments}) => [
  [withMoments ? 4 : 2, perChannel ? x.shape[x.shape.length - 1] : 1],
]);

/** Each channel's symmetric min and max. */
export const weightRangeSpec = spec<'statistics', ClipAttrs>('WeightRange', ({statistics}) =>
  [0, 1].map(() => statistics.shape.slice(1)),
);

// These two give a new [min, max] within bounds. An end that would not be finite stays where it was.

/** Moves `share` of the way to the range that the statistics call for. */
export const followRangeSpec = spec<'range' | 'statistics', MoveAttrs & ClipAttrs>('FollowRange', () => [[2]]);

/** Takes the step to `proposal` as a share of the width, of at most `share`. */
export const learnRangeSpec = spec<'range' | 'proposal', MoveAttrs>('LearnRange', () => [[2]]);
