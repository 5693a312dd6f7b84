import * as tf from '@tensorflow/tfjs';
import {median} from '../timing.js';
import {callModel, type HostValues} from './execute.js';
import {messageOf} from './files.js';
import type {Backend, Times} from './messages.js';

const BUDGET_MS = 1000;
const WARM_UP_ROUNDS = 2;

async function timeCall(model: tf.GraphModel, sample: HostValues[]): Promise<number> {
  const start = performance.now();
  await callModel(model, sample);
  return performance.now() - start;
}

/** The models take turns, so that drift hits them alike. A slow one gets a single round. */
async function timeRounds(models: tf.GraphModel[], sample: HostValues[], mostRounds: number): Promise<number[][]> {
  const times = models.map((): number[] => []);
  const end = performance.now() + BUDGET_MS;
  for (let round = 0; round < mostRounds && performance.now() < end; round++) {
    for (const [i, model] of models.entries()) times[i].push(await timeCall(model, sample));
  }
  return times;
}

/** Loads both models on a backend, and times whole calls on one sample. */
export async function timeOn(backend: Backend, saved: tf.io.ModelArtifacts[], sample: HostValues[]): Promise<Times> {
  if (!(await tf.setBackend(backend).catch(() => false))) return 'not available in this browser';
  const models = saved.map(artifacts => tf.loadGraphModelSync(artifacts) as tf.GraphModel);
  try {
    await timeRounds(models, sample, WARM_UP_ROUNDS);
    return (await timeRounds(models, sample, Infinity)).map(median) as Times;
  } catch (error) {
    return `did not run: ${messageOf(error).slice(0, 200)}`;
  } finally {
    for (const model of models) model.dispose();
  }
}
