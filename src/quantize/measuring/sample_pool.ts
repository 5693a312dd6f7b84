import {fail} from '../../../kernels/shared/checks.js';
import type {Model} from '../../model/artifacts.js';
import type {SampleData} from '../../samples/batches.js';
import type {Input} from '../../samples/inputs.js';
import type {Feeds} from '../../samples/plain.js';
import {samplesIn} from '../../samples/samples.js';
import {batchTestOf} from '../../samples/batch_axis.js';
import {OP, type Report} from '../options.js';

/** One sample in this many is kept out of calibration. */
const KEEP_EVERY = 4;

/** Of each kind. */
const MOST_KEPT = 64;
const MOST_KEPT_BYTES = 2 ** 27;

type Samples = ReturnType<typeof samplesIn>;

/** The few samples that stay in memory while the rest stream past. */
export class SamplePool {
  readonly keptOut: Feeds[] = [];
  /** The first of those that calibrate. */
  readonly calibrating: Feeds[] = [];
  count = 0;

  private constructor(
    private readonly stream?: Samples,
    /** Absent if there is no data. */
    readonly first?: Feeds,
    /** What a message about too few samples should add. */
    readonly advice = '',
  ) {}

  /** Reads the first sample. `close` must follow. */
  static async open(source: Model, inputs: Input[], data?: SampleData): Promise<SamplePool> {
    if (data === undefined) return new SamplePool();
    const isBatched = batchTestOf(source);
    let advice = '';
    const stream = samplesIn(OP, inputs, data, async (rows, together) => {
      if (await isBatched(rows, together)) return true;
      advice = ". The model's first axis is no batch, so give a list of samples, or stack them along a new axis";
      return false;
    });
    const {feeds} = (await stream.next()).value ?? fail(OP, 'data holds no samples');
    return new SamplePool(stream, feeds, advice);
  }

  /** Lets the data's source free what it holds, even if it was not read to its end. */
  async close(): Promise<void> {
    await this.stream?.return(undefined);
  }

  /** Reads all the data, and passes on the samples that calibrate. */
  async *read(report: Report): AsyncGenerator<Feeds> {
    if (this.first && this.add(this.first)) yield this.first;
    for await (const {feeds, total} of this.stream ?? []) {
      if (this.add(feeds)) yield feeds;
      await report('calibrating', this.count, total);
    }
  }

  /** Reads all the data, and gives the samples that stay in memory. */
  async readAll(report: Report): Promise<Feeds[]> {
    const samples = this.read(report);
    let next = await samples.next();
    while (!next.done) next = await samples.next();
    return [...this.keptOut, ...this.calibrating];
  }

  /** Returns whether the sample is one to calibrate with. */
  private add(sample: Feeds): boolean {
    const bytes = Object.values(sample).reduce((sum, {values}) => sum + values.byteLength, 0);
    const hasRoom = ({length}: Feeds[]): boolean => length < Math.min(MOST_KEPT, MOST_KEPT_BYTES / bytes);
    const isKeptOut = this.count++ % KEEP_EVERY === 1 && hasRoom(this.keptOut);
    if (isKeptOut) this.keptOut.push(sample);
    else if (hasRoom(this.calibrating)) this.calibrating.push(sample);
    return !isKeptOut;
  }
}
