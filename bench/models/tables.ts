import {markdownLine} from '../measure.js';
import {milliseconds, quantile} from '../turns.js';
import type {Bench} from './browser.js';
import type {Row} from './catalog.js';
import type {Entrant, Job} from './entrants.js';
import {ourFileBytes} from './tfjs_files.js';

const FRESH_PAGES = 15;
const CALL_COUNTS = [10, 1000];

/** Ours comes first among the entrants. */
export type Setting = Pick<Job, 'entrants' | 'flags'>;

export function jobOf(model: Row, setting: Setting, threads = 1): Job {
  return {...setting, threads, folder: `/models/${model.id}`, inputShape: model.inputShape};
}

export function printHeader(title: string, cells: string[]): void {
  console.log(`\n${title}\n\n${markdownLine(cells)}\n${markdownLine(cells.map(() => '---'))}`);
}

/** Our time, then each peer's with our speed over its own. */
export function timeCells([ours, ...peers]: number[][]): string[] {
  const peerCells = peers.map(times => {
    const ratios = times.map((time, round) => time / ours[round]);
    const [low, median, high] = [0.25, 0.5, 0.75].map(share => quantile(ratios, share).toFixed(2));
    return `${milliseconds(times)}, ${median}x (${low}-${high})`;
  });
  return [milliseconds(ours), ...peerCells];
}

function namesOf(entrants: Entrant[]): string[] {
  return entrants.map(({name}) => name);
}

export async function printCalls(bench: Bench, models: Row[], setting: Setting): Promise<void> {
  const header = ['model', ...namesOf(setting.entrants)];
  const errorLines: string[] = [];
  printHeader("A whole call: ms, and our speed over the peer's (quartiles)", header);
  for (const model of models) {
    const {times, errors} = await bench.inFreshPage('timeCalls', jobOf(model, setting));
    console.log(markdownLine([model.name, ...timeCells(times)]));
    errorLines.push(markdownLine([model.name, ...errors.map(error => error.toPrecision(2))]));
  }
  printHeader("Distance from the float model's output, where 1 is that of another sample's output", header);
  console.log(errorLines.join('\n'));
}

export async function printStartUp(bench: Bench, models: Row[], setting: Setting): Promise<void> {
  const names = namesOf(setting.entrants);
  const header = ['model', ...names, ...names.map(name => `${name}: start + load + call`)];
  printHeader(`From bytes to the first prediction: ms, the median of ${FRESH_PAGES} fresh pages`, header);
  for (const model of models) {
    const jobs = setting.entrants.map(entrant => jobOf(model, {...setting, entrants: [entrant]}));
    const downloads: string[][] = [];
    for (const job of jobs) downloads.push(await bench.inFreshPage('listDownloads', job));
    const pages = names.map((): number[][] => []);
    for (let round = 0; round < FRESH_PAGES; round++) {
      for (const [i, job] of jobs.entries()) pages[i].push(await bench.inFreshPage('timeStartUp', job, downloads[i]));
    }
    const totals = pages.map(runs => runs.map(phases => phases.reduce((a, b) => a + b)));
    const phases = pages.map(runs => runs[0].map((_, phase) => milliseconds(runs.map(run => run[phase]))).join(' + '));
    console.log(markdownLine([model.name, ...timeCells(totals), ...phases]));
  }
}

export async function printMemory(bench: Bench, model: Row, setting: Setting): Promise<void> {
  const header = ['model', 'file', ...CALL_COUNTS.map(count => `beyond it, after ${count} calls`)];
  printHeader(
    'What our model adds to a page whose backend has started: MB of heap, ArrayBuffers and WebAssembly memory',
    header,
  );
  const file = ourFileBytes(model);
  const held = await bench.inFreshPage('measureMemory', jobOf(model, setting), CALL_COUNTS);
  const sizes = [file, ...held.map(bytes => bytes - file)];
  console.log(markdownLine([model.name, ...sizes.map(bytes => (bytes / 1e6).toFixed(1))]));
}
