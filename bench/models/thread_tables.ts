// Idle workers spin, so each runtime is timed in a page of its own, with no other open.
import {markdownLine} from '../measure.js';
import {quantile} from '../turns.js';
import type {Bench} from './browser.js';
import type {Row} from './catalog.js';
import {type Entrant, OURS_TIMED} from './entrants.js';
import {jobOf, printHeader, type Setting, timeCells} from './tables.js';

const ROUNDS = 5;
const ESTIMATED_COUNTS = [4, 8];

const median = (values: number[]): number => quantile(values, 0.5);

/** If the shared steps go on shrinking with the count as they did, and the rest not at all. */
function estimateLine(model: Row, alone: number, call: number, serial: number, threads: number): string {
  const gains = ESTIMATED_COUNTS.map(count => alone / (serial + ((call - serial) * threads) / count));
  return markdownLine([
    model.name,
    `${((100 * serial) / alone).toFixed(1)}%`,
    ...gains.map(gain => `${gain.toFixed(1)}x`),
  ]);
}

export async function printThreads(bench: Bench, models: Row[], setting: Setting, threads: number): Promise<void> {
  const [ours, ...peers] = setting.entrants;
  const header = ['model', ours.name, 'ours on one thread', ...peers.map(({name}) => name)];
  printHeader(`A whole call on ${threads} threads: ms, and our speed over the other's (quartiles)`, header);
  const estimates: string[] = [];
  for (const model of models) {
    const time = (entrant: Entrant, count: number): Promise<{call: number; serial: number}> =>
      bench.inFreshPage('timeAlone', jobOf(model, {...setting, entrants: [entrant]}, count));
    const times = header.slice(1).map((): number[] => []);
    for (let round = 0; round < ROUNDS; round++) {
      times[0].push((await time(ours, threads)).call);
      times[1].push((await time(ours, 1)).call);
      for (const [i, peer] of peers.entries()) times[2 + i].push((await time(peer, threads)).call);
    }
    console.log(markdownLine([model.name, ...timeCells(times)]));
    const {serial} = await time(OURS_TIMED, threads);
    estimates.push(estimateLine(model, median(times[1]), median(times[0]), serial, threads));
  }
  printHeader("The share of one thread's time that stays serial, and from it an estimate of the gain", [
    'model',
    'serial',
    ...ESTIMATED_COUNTS.map(count => `${count} threads`),
  ]);
  console.log(estimates.join('\n'));
}

export async function printThreadMemory(bench: Bench, model: Row, setting: Setting): Promise<void> {
  const counts = [1, 2, 8];
  printHeader('What a thread adds: MB of heap, ArrayBuffers and WebAssembly memory', [
    'model',
    'the second',
    'each of six more',
  ]);
  const held: number[] = [];
  for (const count of counts) held.push(await bench.inFreshPage('measureAllMemory', jobOf(model, setting, count)));
  const added = [held[1] - held[0], (held[2] - held[1]) / 6];
  console.log(markdownLine([model.name, ...added.map(bytes => (bytes / 1e6).toFixed(1))]));
}
