import type {Recorder} from '../call_list.js';

/** A kernel that makes levels may write whole vectors, up to this many bytes less one past the end. */
const VECTOR = 16;

/** Parts of a result that lie end to end, and are made in order. */
export interface Runs {
  count: number;
  /** The address of a run in the result, or of the end for `count`. */
  startOf(run: number): number;
  /** The bytes of the longest run, or 0 if no run spills. */
  spilling: number;
  /** Calls that come before the runs of each piece. */
  begin?(): void;
  /** Records the calls that make one run at `to`. */
  record(run: number, to: number): void;
}

/** The rows of a batch of images as runs. A pixel's last vector spills unless the channels fill it. */
export function imageRows(address: number, count: number, columns: number, pixelBytes: number): Omit<Runs, 'record'> {
  const rowBytes = columns * pixelBytes;
  return {count, startOf: row => address + row * rowBytes, spilling: pixelBytes % VECTOR === 0 ? 0 : rowBytes};
}

/**
 * A step whose pieces are neighbouring runs. Each run overwrites what the one before spilled into it. A spill past
 * a piece would land in another thread's work, so the runs near its end are made in scratch and copied.
 */
export function splitRuns(calls: Recorder, cost: number, runs: Runs): void {
  let spare: number | undefined;
  calls.split(cost, runs.count, 1, (first, count) => {
    // Only slack follows the last piece.
    const mayHarm = runs.spilling > 0 && first + count < runs.count;
    if (mayHarm) spare ??= calls.inScratch(runs.spilling);
    runs.begin?.();
    const end = runs.startOf(first + count);
    for (let run = first; run < first + count; run++) {
      const start = runs.startOf(run);
      const next = runs.startOf(run + 1);
      const isNearEnd = mayHarm && next + VECTOR > end;
      runs.record(run, isNearEnd ? spare! : start);
      if (isNearEnd) calls.copy(spare!, start, next - start);
    }
  });
}
