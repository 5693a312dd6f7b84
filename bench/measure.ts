import * as tf from '@tensorflow/tfjs';

/** One way to do a row's work. `run` makes the whole call, read-back included. */
export interface Contender {
  name: string;
  /** Runs untimed before each turn, to switch backend for example. */
  enter?(): unknown;
  run(): unknown;
}

export interface Peer extends Contender {
  /** Our speed over the peer's, at least. */
  speedUp?: number;
  /** Our time over the peer's, at most. */
  cost?: number;
}

export interface Row {
  ours: Contender;
  peers: Peer[];
}

/** The name of some work, and how to prepare it. */
export type RowMaker = [work: string, make: () => Row | Promise<Row>];

// Turns are short, so that contenders meet the same machine and the same state of the allocator.
const TURN_MS = 10;
const FEWEST_ROUNDS = 9;
const ROW_MS = 1500;
const WARM_UP_MS = 250;

function quantile(values: number[], share: number): number {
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

export const HEADER = ['work', 'ours, ms', 'peer', 'peer, ms', 'ratio (quartiles)', 'target', 'met'];

/** Times the contenders in turns, so that drift hits them alike. Gives a line of the table for each peer. */
async function measure(work: string, {ours, peers}: Row): Promise<string[][]> {
  const contenders = [ours, ...peers];
  for (const contender of contenders) await medianTime(contender, WARM_UP_MS);
  const times = contenders.map((): number[] => []);
  for (const end = performance.now() + ROW_MS; times[0].length < FEWEST_ROUNDS || performance.now() < end;) {
    for (const [i, contender] of contenders.entries()) times[i].push(await medianTime(contender, TURN_MS));
  }
  const milliseconds = (of: number[]): string => String(Number(quantile(of, 0.5).toPrecision(3)));
  return peers.map(({name, speedUp, cost}, i) => {
    const asCost = cost !== undefined || name === 'copy';
    const ratios = times[i + 1].map((time, round) => (asCost ? times[0][round] / time : time / times[0][round]));
    const [low, median, high] = [0.25, 0.5, 0.75].map(share => quantile(ratios, share));
    const ratio = `${median.toFixed(2)}x ${asCost ? 'the time' : 'as fast'} (${low.toFixed(2)}-${high.toFixed(2)})`;
    const target = cost ? `at most ${cost}x` : speedUp ? `${speedUp}x` : '';
    const met = cost ? median <= cost : median >= (speedUp ?? 0);
    return [
      i === 0 ? work : '',
      milliseconds(times[0]),
      name,
      milliseconds(times[i + 1]),
      ratio,
      target,
      target && (met ? 'yes' : 'NO'),
    ];
  });
}

export function markdownLine(cells: string[]): string {
  return `| ${cells.join(' | ')} |`;
}

/** Prepares each row whose name matches on `backend`, measures it and frees it. */
export async function* measureAll(rows: RowMaker[], backend: string, filter: RegExp): AsyncGenerator<string[]> {
  for (const [work, make] of rows.filter(([name]) => filter.test(name))) {
    await tf.setBackend(backend);
    tf.engine().startScope();
    yield* await measure(work, await make());
    tf.engine().endScope();
    tf.disposeVariables();
  }
}
