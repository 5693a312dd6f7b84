// Holds a quantized model's results against their bounds.
import type {Ref} from '../../model/node.js';
import type {Plain} from '../../samples/plain.js';
import type {Judged} from '../analysis/targets.js';
import {inSlices, type Slices, smallSlicesOf} from './small_slices.js';
import {relativeError, type Squares, squaresOf} from './squared_errors.js';

/** Other data may be like any one sample, so this share of them should each come within `SLACK_ALONE` times the aim. */
const SHARE_ALONE = 0.85;
const SLACK_ALONE = 1.5;

/** A target of one output, or its small slices. */
interface Gauge {
  output: number;
  /** An index into the judge's `refs`. */
  value: number;
  slices?: Slices;
  bound: number;
  /** What the search spends bits to reach, though never speed in float. */
  aim: number;
}

/** For each gauge, and then for each sample. */
export type Readings = Squares[][];

export interface Verdict {
  /** For each output, on the samples kept out: the error of its worst target. */
  errors: number[];
  /** For each output: that of its small slices, if it has any. */
  sliceErrors: number[];
  /** The largest ratio of an error to its bound, on the samples kept out or on the others. */
  excess: number;
  /** For each gauge, the ratio of its error to its aim or its bound, whichever is larger. */
  misses: number[];
  readings: Readings;
  keptOut: number;
}

function ratio(error: number, limit: number): number {
  return error === 0 || limit === Infinity ? 0 : error / limit;
}

export function refsOf(outputs: Judged[]): Ref[] {
  return [...new Set(outputs.flatMap(({targets}) => targets.map(({ref}) => ref)))];
}

export class Judge {
  readonly refs: Ref[];
  private readonly gauges: Gauge[];

  /** `expected` has the values of `refsOf(outputs)` for each sample. */
  constructor(
    private readonly outputs: Judged[],
    bounds: number[],
    expected: Plain[][],
  ) {
    const refs = (this.refs = refsOf(outputs));
    this.gauges = outputs.flatMap(({targets}, output) =>
      targets.flatMap(({ref, picks, isUniform}) => {
        const bound = bounds[output];
        const value = refs.indexOf(ref);
        // A pick jumps about as often as the error before it is large, and then changes the output wholly.
        const whole = {output, value, bound, aim: picks && bound < 1 ? bound ** 2 : bound};
        const slices =
          isUniform || expected.length === 0 ? undefined : smallSlicesOf(expected.map(each => each[value]));
        return slices ? [whole, {output, value, slices, bound: Infinity, aim: bound}] : [whole];
      }),
    );
  }

  get gaugeCount(): number {
    return this.gauges.length;
  }

  emptyReadings(): Readings {
    return this.gauges.map(() => []);
  }

  read(readings: Readings, actual: Plain[], expected: Plain[]): void {
    this.gauges.forEach(({value, slices}, i) =>
      readings[i].push(squaresOf(actual[value], expected[value], slices && inSlices(slices, expected[value].shape))),
    );
  }

  /** The first `keptOut` samples of the readings are those that were kept out. */
  verdictOf(readings: Readings, keptOut = Infinity): Verdict {
    const errors = this.outputs.map(() => 0);
    const sliceErrors = [...errors];
    let excess = 0;
    const misses = this.gauges.map(({output, slices, bound, aim}, i) => {
      const [kept, others] = [readings[i].slice(0, keptOut), readings[i].slice(keptOut)].map(relativeError);
      const worst = slices ? sliceErrors : errors;
      worst[output] = Math.max(worst[output], kept);
      const over = ratio(Math.max(kept, others), bound);
      excess = Math.max(excess, over);
      const alone = readings[i].filter(({size}) => size > 0).map(each => relativeError([each]));
      const usual = alone.sort((a, b) => a - b)[Math.floor(SHARE_ALONE * alone.length)] ?? 0;
      return Math.max(over, ratio(Math.max(relativeError(readings[i]), usual / SLACK_ALONE), aim));
    });
    return {errors, sliceErrors, excess, misses, readings, keptOut};
  }

  /** Gives up what of each aim even this verdict's model misses, or only just meets. Gives the verdict as it now stands. */
  settleFor({readings, keptOut, misses}: Verdict, margin: number): Verdict {
    this.gauges.forEach((gauge, i) => {
      if (misses[i] * margin > 1) gauge.aim = gauge.aim * misses[i] * margin || Infinity;
    });
    return this.verdictOf(readings, keptOut);
  }
}
