import {checkInteger, checkOptions, fail, show} from '../../kernels/shared/checks.js';
import type {SampleData} from '../samples/batches.js';

export const OP = 'quantizeGraphModel';

export interface QuantizeProgress {
  /** `ranking` and `searching` run only if the first result exceeds `maxError`. */
  stage: 'calibrating' | 'measuring' | 'ranking' | 'searching';
  /** Samples, runs or tries so far in this stage. */
  done: number;
  /** Absent while a stream of samples is read. */
  total?: number;
}

export interface QuantizeGraphOptions {
  /** Samples of the model's inputs, in any form that `calibrate` takes. Without them only weights become integers. */
  data?: SampleData;
  /** The most relative RMS error that any output may have. Layers go back to float until it holds. It needs `data`. */
  maxError?: number;
  /** Layers that stay float: their names in the report, the scopes that hold them, or patterns. */
  skip?: (string | RegExp)[];
  /** From 2 to 8, and 8 by default. */
  weightBits?: number;
  /** Called after each piece of work, and awaited. Throw to stop. */
  onProgress?(progress: QuantizeProgress): unknown;
  /** Stops the work, with the signal's reason. */
  signal?: {readonly aborted: boolean; readonly reason?: unknown};
}

export function checkQuantizeOptions(options: QuantizeGraphOptions): void {
  checkOptions(OP, options, ['data', 'maxError', 'skip', 'weightBits', 'onProgress', 'signal']);
  const {data, maxError, skip = [], weightBits = 8, onProgress} = options;
  checkInteger(OP, 'weightBits', weightBits, 2, 8);
  if (maxError !== undefined && !(typeof maxError === 'number' && maxError >= 0))
    fail(OP, `maxError must be a number of at least 0, such as 0.05, got ${show(maxError)}`);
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
