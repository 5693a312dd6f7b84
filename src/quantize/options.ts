import {checkInteger, checkOptions, fail, show} from '../../kernels/shared/checks.js';
import type {SampleData} from '../samples/batches.js';

export const OP = 'quantizeGraphModel';

export interface QuantizeProgress {
  /** `ranking` and `searching` run only if plain int8 has too much error. */
  stage: 'calibrating' | 'measuring' | 'ranking' | 'searching';
  /** Samples, runs or tries so far in this stage. */
  done: number;
  /** Absent while a stream of samples is read. */
  total?: number;
}

export interface QuantizeGraphOptions {
  /** Samples of the model's inputs, in any form that `calibrate` takes. Without them only weights become integers. */
  data?: SampleData;
  /** The most relative RMS error of every output, or of each by its name. Layers get more bits until it holds. It needs `data`. */
  maxError?: number | Record<string, number>;
  /** Layers that stay float: their names in the report, the scopes that hold them, or patterns. */
  skip?: (string | RegExp)[];
  /** From 2 to 8, and 8 by default. `maxError` may add to them. */
  weightBits?: number;
  /** Called after each piece of work, and awaited. Throw to stop. */
  onProgress?(progress: QuantizeProgress): unknown;
  /** Stops the work, with the signal's reason. */
  signal?: {readonly aborted: boolean; readonly reason?: unknown};
}

function checkMaxError(maxError: unknown): void {
  const isByName = Object.prototype.toString.call(maxError) === '[object Object]';
  const bounds = isByName ? Object.entries(maxError as object) : [[undefined, maxError]];
  if (bounds.length === 0) fail(OP, 'maxError must name an output, or be a number');
  for (const [name, bound] of bounds) {
    if (typeof bound === 'number' && bound >= 0) continue;
    const what = name === undefined ? 'maxError' : `maxError of ${show(name)}`;
    fail(OP, `${what} must be a number of at least 0, such as 0.05, got ${show(bound)}`);
  }
}

/** The bound of each output, which has the `names` that callers may know it by. One that is not named has none. */
export function boundsOf(maxError: NonNullable<QuantizeGraphOptions['maxError']>, names: string[][]): number[] {
  if (typeof maxError === 'number') return names.map(() => maxError);
  const bounds = names.map(() => Infinity);
  for (const [name, bound] of Object.entries(maxError)) {
    // An output's own name comes before another's node of that name.
    const own = names.findIndex(([first]) => first === name);
    const output = own >= 0 ? own : names.findIndex(each => each.includes(name));
    if (output < 0)
      fail(
        OP,
        `maxError has ${show(name)}, which names no output. The model has ${show(names.map(([first]) => first))}`,
      );
    bounds[output] = Math.min(bounds[output], bound);
  }
  return bounds;
}

export function checkQuantizeOptions(options: QuantizeGraphOptions): void {
  checkOptions(OP, options, ['data', 'maxError', 'skip', 'weightBits', 'onProgress', 'signal']);
  const {data, maxError, skip = [], weightBits = 8, onProgress} = options;
  checkInteger(OP, 'weightBits', weightBits, 2, 8);
  if (maxError !== undefined) checkMaxError(maxError);
  if (maxError !== undefined && data === undefined) fail(OP, 'maxError needs data to measure the error on');
  if (!Array.isArray(skip) || !skip.every(each => typeof each === 'string' || each instanceof RegExp))
    fail(OP, `skip must be a list of names or regular expressions, got ${show(skip)}`);
  if (onProgress !== undefined && typeof onProgress !== 'function')
    fail(OP, `onProgress must be a function, got ${show(onProgress)}`);
}

export function matches(name: string, pattern: string | RegExp): boolean {
  return typeof pattern === 'string' ? name === pattern || name.startsWith(`${pattern}/`) : name.search(pattern) >= 0;
}

export type Report = (stage: QuantizeProgress['stage'], done: number, total?: number) => Promise<void>;

/** How long work may hold the thread before a Stop button gets its turn. */
const TURN_MS = 50;

export function reporterOf({onProgress, signal}: QuantizeGraphOptions): Report {
  let turnStart = Date.now();
  return async (stage, done, total) => {
    await onProgress?.({stage, done, total});
    if (Date.now() - turnStart > TURN_MS) {
      await new Promise(resume => setTimeout(resume));
      turnStart = Date.now();
    }
    if (signal?.aborted) throw signal.reason ?? new Error(`${OP}: aborted`);
  };
}
