// The measurements of one file, each for a fresh page.
import {type Contender, quantile, timeInTurns} from '../turns.js';
import type {Case, End, Loaded, Runner} from './case.js';

const WARM_UP_MS = 750;
const SMALL_INPUT = 4096;

export type RunnerName = 'ours' | 'litert';

async function fetchBytes(url: string): Promise<Uint8Array> {
  return new Uint8Array(await (await fetch(url)).arrayBuffer());
}

/** For each call, the values of each end. */
async function fetchCalls(url: string, ends: End[], calls: number): Promise<Float32Array[][]> {
  const all = new Float32Array((await fetchBytes(url)).buffer);
  let at = 0;
  return Array.from({length: calls}, () =>
    ends.map(({shape}) => all.slice(at, (at += shape.reduce((a, b) => a * b, 1)))),
  );
}

/** Starts a runtime and fetches its file. The result loads the model. */
async function prepare(name: RunnerName, folder: string, file: Case): Promise<() => Promise<Loaded>> {
  const url = `/runtimes/${name}.js`;
  const runner = (await import(url)) as Runner;
  await runner.start();
  const bytes = await fetchBytes(`${folder}/${name === 'ours' ? 'ours' : 'peer'}.tflite`);
  return () => runner.load(bytes, file);
}

/** The relative RMS over all calls, of the output that is furthest off. */
function distance(actual: ArrayLike<number>[][], expected: Float32Array[][], outputs: End[]): number {
  const errors = outputs.map(({zeroPoint}, output) => {
    let off = 0;
    let size = 0;
    expected.forEach((call, i) => {
      if (actual[i][output].length !== call[output].length) off = Infinity;
      call[output].forEach((value, k) => {
        off += (value - actual[i][output][k]) ** 2;
        size += (value - zeroPoint) ** 2;
      });
    });
    return off && Math.sqrt(off / size);
  });
  return Math.max(...errors);
}

/** Our distance from the built-in kernels, and XNNPACK's. */
export async function errorsOf(folder: string, file: Case): Promise<number[]> {
  const model = await (await prepare('ours', folder, file))();
  const ours = [];
  for (const inputs of await fetchCalls(`${folder}/inputs`, file.inputs, file.calls))
    ours.push(await model.callOn(inputs)());
  const builtin = await fetchCalls(`${folder}/builtin`, file.outputs, file.calls);
  const xnnpack = await fetchCalls(`${folder}/xnnpack`, file.outputs, file.calls);
  return [ours, xnnpack].map(each => distance(each, builtin, file.outputs));
}

/** Each runtime's median time, and then our speed over the last one's. */
export async function timeCalls(folder: string, file: Case, names: RunnerName[]): Promise<number[]> {
  const [inputs] = await fetchCalls(`${folder}/inputs`, file.inputs, 1);
  // The timer has steps of 5 microseconds, which is too coarse for one call of the smallest models.
  const repeats = inputs[0].length < SMALL_INPUT ? 10 : 1;
  const contenders: Contender[] = [];
  for (const name of names) {
    const call = (await (await prepare(name, folder, file))()).callOn(inputs);
    const run = async (): Promise<void> => {
      for (let i = 0; i < repeats; i++) await call();
    };
    contenders.push({name, run});
  }
  const times = await timeInTurns(contenders, WARM_UP_MS);
  const ratios = times[times.length - 1].map((time, round) => time / times[0][round]);
  return [...times.map(own => quantile(own, 0.5) / repeats), quantile(ratios, 0.5)];
}

/** From the file's bytes to the first prediction, in a runtime that has started. */
export async function timeFirstCall(folder: string, file: Case, name: RunnerName): Promise<number> {
  const [inputs] = await fetchCalls(`${folder}/inputs`, file.inputs, 1);
  const load = await prepare(name, folder, file);
  const begun = performance.now();
  const model = await load();
  const loaded = performance.now();
  const call = model.callOn(inputs);
  const ready = performance.now();
  await call();
  return loaded - begun + (performance.now() - ready);
}
