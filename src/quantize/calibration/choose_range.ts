// Picks a value's grid by the least squared error.
import type {Grid} from '../../../kernels/program/steps.js';
import {clamp} from '../../../kernels/shared/float32.js';
import {ofChannel} from '../../../kernels/shared/quantization.js';
import {gridOfRange} from '../../model/quantization.js';
import type {Statistics} from './histograms.js';

/** The values are pooled in this many bins between the extremes. */
const POOLED_BINS = 1024;

/** Each end is tried at this many shares of its extreme, a tenth of an octave apart. */
const CANDIDATES = 60;

/** Other data reaches further than the samples did, so the ends are found for values that are this much larger. */
const HEADROOM = 1.05;

const WIDEST_LEVEL = 32767;
const LARGEST_SURPRISE = 4;

export interface RangeRequest {
  statistics: Statistics;
  /** What each channel is multiplied by. */
  gains: ArrayLike<number>;
  /** What no data can pass, with the gains. */
  bounds: [min: number, max: number];
  /** The function that is the value's only use. Then its error is the one that counts. */
  through?: (value: number) => number;
}

export interface WideRequest extends Pick<RangeRequest, 'statistics' | 'gains'> {
  /** The size that no data can pass. */
  bound: number;
  isSigned: boolean;
  keptOut?: Statistics;
}

export interface Range {
  grid: Grid;
  /** The root mean square of what rounding changes, over that of the values. */
  error: number;
}

/** The samples gave only zeros. Other data may give more, so any span will do that has room within the bounds. */
function spanOfZeros([min, max]: RangeRequest['bounds']): [number, number] {
  if (max > 0) return [0, Math.min(1, max)];
  return min < 0 ? [Math.max(-1, min), 0] : [0, 1];
}

export function chooseRange({statistics, gains, bounds, through = value => value}: RangeRequest): Range {
  const widened = (value: number, channel: number): number =>
    clamp(value * ofChannel(gains, channel) * HEADROOM, ...bounds);
  const lowest = statistics.lowest.reduce((far, value, channel) => Math.min(far, widened(value, channel)), 0);
  const highest = statistics.highest.reduce((far, value, channel) => Math.max(far, widened(value, channel)), 0);
  if (highest - lowest < 1e-30) return {grid: gridOfRange(spanOfZeros(bounds), 8), error: 0};

  const width = (highest - lowest) / POOLED_BINS;
  const counts = new Float64Array(POOLED_BINS + 1);
  statistics.forEachBin(
    (value, count, channel) => (counts[Math.round((widened(value, channel) - lowest) / width)] += count),
  );
  const bins = [...counts].flatMap((count, bin) => {
    const value = lowest + bin * width;
    const slope = (through(value + width) - through(value - width)) / (2 * width);
    return count > 0 && Number.isFinite(slope) ? [{value, count, result: through(value), slope}] : [];
  });
  const errorOf = ([min, max]: number[]): number => {
    const first = through(min);
    const last = through(max);
    const noise = ((max - min) / 255) ** 2 / 12;
    let total = 0;
    for (const {value, count, result, slope} of bins) {
      const clipped = value < min ? first - result : value > max ? last - result : 0;
      total += count * (clipped ** 2 + slope ** 2 * Math.min(noise, value ** 2));
    }
    return total;
  };

  let best: [number, number] = [lowest, highest];
  let least = errorOf(best);
  for (const end of [1, 0, 1]) {
    for (let step = 0; step < CANDIDATES; step++) {
      const candidate: [number, number] = [...best];
      candidate[end] = [lowest, highest][end] * 2 ** (-step / 10);
      const error = errorOf(candidate);
      if (error < least) [best, least] = [candidate, error];
    }
  }
  const size = bins.reduce((sum, {count, result}) => sum + count * result ** 2, 0);
  return {grid: gridOfRange(best, 8), error: size > 0 ? Math.sqrt(least / size) : 0};
}

/**
 * A grid of 16 bits that reaches `headroom` times as far as the samples did, or to the bound. Where those that were
 * kept out went further than the others, other data may do so again, and it gets that much more.
 */
export function wideRange(
  {statistics, gains, bound, isSigned, keptOut = statistics}: WideRequest,
  headroom: number,
): Range {
  const reachOf = ({lowest, highest}: Statistics, times = 1): number =>
    highest.reduce((far, high, channel) => {
      const reach = Math.min(times * Math.max(high, -lowest[channel]), bound);
      return Math.max(far, reach * ofChannel(gains, channel));
    }, 0);
  const surprise = clamp(reachOf(keptOut) / reachOf(statistics) || 1, 1, LARGEST_SURPRISE);
  const limit = Math.max(reachOf(statistics, headroom * surprise), reachOf(keptOut, headroom * surprise));
  const zeroPoint = isSigned ? 0 : -WIDEST_LEVEL;
  const scale = Math.fround((limit > 1e-30 ? limit : Math.min(headroom, bound || 1)) / (WIDEST_LEVEL - zeroPoint));
  let squares = 0;
  let values = 0;
  statistics.forEachBin((value, count, channel) => {
    squares += count * (value * ofChannel(gains, channel)) ** 2;
    values += count;
  });
  const grid = {scale, zeroPoint, min: -WIDEST_LEVEL, max: WIDEST_LEVEL};
  return {grid, error: squares > 0 ? scale * Math.sqrt(values / 12 / squares) : 0};
}
