// The measurements, each for a fresh page. No runtime is imported here, so that its start can be timed.
import {type Contender, medianTime, quantile, timeInTurns} from '../turns.js';
import {checkOutput} from './check.js';
import type {Entrant, Job} from './entrants.js';
import {watchHeldBytes} from './held_bytes.js';
import {fetchedUrls, preload} from './preload.js';
import type {Predict, Runtime} from './runtimes/runtime.js';

// V8 optimizes WebAssembly in the background, and a whole model has much of it.
const WARM_UP_MS = 750;
const ALONE_MS = 750;

interface Samples {
  input: Float32Array;
  check(entrant: Entrant, output: Float32Array): number;
}

async function fetchFloats(url: string): Promise<Float32Array> {
  return new Float32Array(await (await fetch(url)).arrayBuffer());
}

async function fetchSamples({folder, inputShape}: Job): Promise<Samples> {
  if (!crossOriginIsolated) throw new Error('The page is not cross-origin isolated, so its timer is coarse');
  const samples = await fetchFloats(`${folder}/samples.bin`);
  const all = await fetchFloats(`${folder}/answers.bin`);
  const inputSize = inputShape.reduce((a, b) => a * b);
  const outputSize = all.length / (samples.length / inputSize);
  const answers = [all.subarray(0, outputSize), all.subarray(outputSize, 2 * outputSize)];
  return {
    input: samples.slice(0, inputSize),
    check: ({name, integer}, output) => checkOutput(name, output, answers, integer),
  };
}

const started = new Map<string, Runtime>();

async function runtimeOf({runtime: name}: Entrant, {threads, flags}: Job): Promise<Runtime> {
  if (!started.has(name)) {
    const url = `/runtimes/${name}.js`;
    const runtime = (await import(url)) as Runtime;
    await runtime.start(threads, flags);
    started.set(name, runtime);
  }
  return started.get(name)!;
}

async function load(entrant: Entrant, job: Job): Promise<Predict> {
  return (await runtimeOf(entrant, job)).load(`${job.folder}/${entrant.file}`, job.inputShape);
}

export interface Calls {
  /** For each entrant, its time in each round. */
  times: number[][];
  errors: number[];
}

export async function timeCalls(job: Job): Promise<Calls> {
  const {input, check} = await fetchSamples(job);
  const contenders: (Contender & {run(): ReturnType<Predict>})[] = [];
  for (const entrant of job.entrants) {
    const predict = await load(entrant, job);
    check(entrant, await predict(input));
    contenders.push({name: entrant.name, run: () => predict(input)});
  }
  const times = await timeInTurns(contenders, WARM_UP_MS);
  // Once more, since later calls may take another path than the first.
  const errors: number[] = [];
  for (const [i, {run}] of contenders.entries()) errors.push(check(job.entrants[i], (await run()) as Float32Array));
  return {times, errors};
}

/** The first entrant's median time for a call, and for the part of it that is outside any shared step. */
export async function timeAlone(job: Job): Promise<{call: number; serial: number}> {
  const [entrant] = job.entrants;
  const {input, check} = await fetchSamples(job);
  const {sharedMs = (): number => 0} = await runtimeOf(entrant, job);
  const predict = await load(entrant, job);
  await medianTime({name: entrant.name, run: () => predict(input)}, WARM_UP_MS);
  const calls: number[] = [];
  const serial: number[] = [];
  for (const end = performance.now() + ALONE_MS; performance.now() < end;) {
    const sharedBefore = sharedMs();
    const begun = performance.now();
    const result = predict(input);
    if (result instanceof Promise) await result;
    const time = performance.now() - begun;
    calls.push(time);
    serial.push(time - (sharedMs() - sharedBefore));
  }
  check(entrant, await predict(input));
  return {call: quantile(calls, 0.5), serial: quantile(serial, 0.5)};
}

/** All that the page and its workers hold once the model has run. */
export async function measureAllMemory(job: Job): Promise<number> {
  const [entrant] = job.entrants;
  const {input, check} = await fetchSamples(job);
  const heldBytes = watchHeldBytes();
  const predict = await load(entrant, job);
  await predict(input);
  const held = await heldBytes();
  check(entrant, await predict(input));
  return held;
}

/** The files that the first entrant fetches on its way to a prediction. */
export async function listDownloads(job: Job): Promise<string[]> {
  const {input} = await fetchSamples(job);
  const predict = await load(job.entrants[0], job);
  await predict(input);
  return fetchedUrls();
}

/** The milliseconds that the first entrant takes to start, to load the model, and to predict once. */
export async function timeStartUp(job: Job, downloads: string[]): Promise<number[]> {
  const [entrant] = job.entrants;
  await preload(downloads);
  const {input, check} = await fetchSamples(job);
  const begun = performance.now();
  await runtimeOf(entrant, job);
  const ready = performance.now();
  const predict = await load(entrant, job);
  const loaded = performance.now();
  const output = await predict(input);
  const done = performance.now();
  check(entrant, output);
  return [ready - begun, loaded - ready, done - loaded];
}

/** The bytes that the model adds to a page whose runtime has started, after each count of calls. */
export async function measureMemory(job: Job, counts: number[]): Promise<number[]> {
  const [entrant] = job.entrants;
  const {input, check} = await fetchSamples(job);
  const heldBytes = watchHeldBytes();
  await runtimeOf(entrant, job);
  const before = await heldBytes();
  const predict = await load(entrant, job);
  const held: number[] = [];
  let calls = 0;
  for (const count of counts) {
    for (; calls < count; calls++) await predict(input);
    held.push((await heldBytes()) - before);
  }
  // This also keeps the model alive through the last measurement.
  check(entrant, await predict(input));
  return held;
}
