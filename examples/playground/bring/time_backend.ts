import * as tf from '@tensorflow/tfjs';
import {executeHere, runModel} from '../../../src/quantize/runner.js';
import type {Feeds} from '../../../src/samples/plain.js';
import {medianTimes} from '../../../src/quantize/timing.js';
import {messageOf} from './files.js';
import type {Backend, Times} from './messages.js';

/** A time means nothing if the model turned to another backend. */
function runHere(model: tf.GraphModel, sample: Feeds): Promise<unknown> {
  return runModel(model, sample, model.outputNodes, executeHere);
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
