import * as tf from '@tensorflow/tfjs';
import type {Feeds} from '../../../src/quantize/runner.js';
import {medianTimes} from '../../../src/quantize/timing.js';
import {messageOf} from './files.js';
import type {Backend, Times} from './messages.js';

/** Unlike the package's own runner, it never turns to another backend. */
async function runHere(model: tf.GraphModel, sample: Feeds): Promise<void> {
  const entries = Object.entries(sample).map(([name, {values, shape, dtype}]) => [
    name,
    tf.tensor(values, shape, dtype),
  ]);
  const inputs = Object.fromEntries(entries) as tf.NamedTensorMap;
  let outputs: tf.Tensor[];
  try {
    outputs = [model.execute(inputs)].flat();
  } catch (error) {
    if (!String(error).includes('executeAsync')) throw error;
    outputs = [await model.executeAsync(inputs)].flat();
  }
  await Promise.all(outputs.map(output => output.data()));
  tf.dispose([inputs, outputs.filter(({kept}) => !kept)]);
}

/** Loads both models on a backend, and times whole calls on one sample. */
export async function timeOn(backend: Backend, saved: tf.io.ModelArtifacts[], sample: Feeds): Promise<Times> {
  if (!(await tf.setBackend(backend).catch(() => false))) return 'not available in this browser';
  const models = saved.map(artifacts => tf.loadGraphModelSync(artifacts) as tf.GraphModel);
  try {
    return (await medianTimes(models, sample, runHere)) as Times;
  } catch (error) {
    return `did not run: ${messageOf(error).slice(0, 200)}`;
  } finally {
    for (const model of models) model.dispose();
  }
}
