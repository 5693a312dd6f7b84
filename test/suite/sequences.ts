// Runs a model on the inputs of an expected.json in test/fixtures/sequences.
import * as tf from '@tensorflow/tfjs';
import {assertEqual} from './assert.js';
import {withShapesOnHost} from './backends.js';
import type {Context} from './case.js';

export function feedsOf(inputs: object): tf.NamedTensorMap {
  const feeds = Object.entries(inputs).map(([name, {values, shape, dtype}]) => [
    name,
    tf.tensor([...values], shape, dtype),
  ]);
  return Object.fromEntries(feeds);
}

/** The relative error of each output of each run. */
export async function errorsOf(model: tf.GraphModel, runs, t?: Context, method = 'execute') {
  const errors: number[] = [];
  for (const {inputs, outputs} of runs) {
    const [feeds, names] = [feedsOf(inputs), Object.keys(outputs)];
    const execute = () => model[method](feeds, names);
    const results: tf.Tensor[] = [await (t ? withShapesOnHost(t, model.artifacts, execute) : execute())].flat();
    for (const [i, name] of names.entries()) {
      const {values, shape, dtype} = outputs[name];
      assertEqual([results[i].dtype, results[i].shape], [dtype, shape], `the dtype and shape of ${name}`);
      const actual = await results[i].data();
      errors.push(Math.hypot(...values.map((value, j) => value - actual[j])) / (Math.hypot(...values) || 1));
    }
    tf.dispose([feeds, results]);
  }
  return errors;
}
