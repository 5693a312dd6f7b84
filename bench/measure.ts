import * as tf from '@tensorflow/tfjs';
import {type Contender, milliseconds, quantile, timeInTurns} from './turns.js';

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

export const HEADER = ['work', 'ours, ms', 'peer', 'peer, ms', 'ratio (quartiles)', 'target', 'met'];

/** Gives a line of the table for each peer. */
async function measure(work: string, {ours, peers}: Row): Promise<string[][]> {
  const times = await timeInTurns([ours, ...peers]);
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
