// Timing that needs no tfjs, so that a page can time tfjs's own start.

/** One way to do a row's work. `run` makes the whole call, read-back included. */
export interface Contender {
  name: string;
  /** Runs untimed before each turn, to switch backend for example. */
  enter?(): unknown;
  run(): unknown;
}

// Turns are short, so that contenders meet the same machine and the same state of the allocator.
const TURN_MS = 10;
const FEWEST_ROUNDS = 9;
const ROW_MS = 1500;
const WARM_UP_MS = 250;

export function quantile(values: number[], share: number): number {
  return [...values].sort((a, b) => a - b)[Math.round(share * (values.length - 1))];
}

/** The median time of the calls that fit in `duration`. */
export async function medianTime(contender: Contender, duration: number): Promise<number> {
  await contender.enter?.();
  const times: number[] = [];
  for (const end = performance.now() + duration; times.length === 0 || performance.now() < end;) {
    const start = performance.now();
    const result = contender.run();
    if (result instanceof Promise) await result;
    times.push(performance.now() - start);
  }
  return quantile(times, 0.5);
}

/** Times the contenders in turns, so that drift hits them alike. Gives each one's time in each round. */
export async function timeInTurns(contenders: Contender[], warmUpMs = WARM_UP_MS): Promise<number[][]> {
  for (const contender of contenders) await medianTime(contender, warmUpMs);
  const times = contenders.map((): number[] => []);
  for (const end = performance.now() + ROW_MS; times[0].length < FEWEST_ROUNDS || performance.now() < end;) {
    for (const [i, contender] of contenders.entries()) times[i].push(await medianTime(contender, TURN_MS));
  }
  return times;
}

/** The median of some times, to three digits. */
export function milliseconds(times: number[]): string {
  return String(Number(quantile(times, 0.5).toPrecision(3)));
}
