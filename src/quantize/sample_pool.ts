import type {Model} from '../model/artifacts.js';
import {SquaredErrors} from './errors.js';
import type {Report} from './options.js';
import {type Feeds, type Plain, running} from './runner.js';

/** One sample in this many is kept out of calibration. */
const KEEP_EVERY = 4;

/** Of each kind. */
const MOST_KEPT = 64;
const MOST_KEPT_BYTES = 2 ** 27;

/** The few samples that stay in memory while the rest stream past. */
export class SamplePool {
  readonly keptOut: Feeds[] = [];
  /** The first of those that calibrate. */
  readonly calibrating: Feeds[] = [];
  count = 0;
  private expected = new Map<Feeds, Plain[]>();

  constructor(private readonly source: Model) {}

  /** Returns whether the sample is one to calibrate with. */
  add(sample: Feeds): boolean {
    const bytes = Object.values(sample).reduce((sum, {values}) => sum + values.byteLength, 0);
    const hasRoom = ({length}: Feeds[]): boolean => length < Math.min(MOST_KEPT, MOST_KEPT_BYTES / bytes);
    const isKeptOut = this.count++ % KEEP_EVERY === 1 && hasRoom(this.keptOut);
    if (isKeptOut) this.keptOut.push(sample);
    else if (hasRoom(this.calibrating)) this.calibrating.push(sample);
    return !isKeptOut;
  }

  /** Each output's error against the source, for each list of samples, up to the first that `isEnough` for a verdict. */
  async measure(
    model: Model,
    lists: Feeds[][],
    tick: () => ReturnType<Report>,
    isEnough?: (errors: number[], list: number) => boolean,
  ): Promise<number[][]> {
    const unknown = lists.flat().filter(sample => !this.expected.has(sample));
    if (unknown.length > 0) {
      await running(this.source, async run => {
        for (const sample of unknown) {
          this.expected.set(sample, await run(sample));
          await tick();
        }
      });
    }
    return running(model, async run => {
      const errors: number[][] = [];
      for (const samples of lists) {
        const sums = new SquaredErrors();
        for (const sample of samples) {
          sums.add(await run(sample), this.expected.get(sample)!);
          await tick();
        }
        errors.push(sums.relative());
        if (isEnough?.(sums.relative(), errors.length - 1)) break;
      }
      return errors;
    });
  }
}
