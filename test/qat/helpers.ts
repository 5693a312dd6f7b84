import {afterEach, beforeEach} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import {quantizationReport} from '../../src/entries/root.js';

tf.enableProdMode();

/** Frees what each test made. */
export function cleanUpEachTest() {
  beforeEach(() => tf.engine().startScope());
  afterEach(() => {
    tf.engine().endScope();
    tf.disposeVariables();
  });
}

export function noise(shape: number[], seed = 1, spread = 1) {
  return tf.randomNormal(shape, 0, spread, 'float32', seed);
}

export async function rangesOf(model: tf.LayersModel) {
  return (await quantizationReport(model)).flatMap(({activations}) => (activations ? [activations.range] : []));
}

export async function rowsOf(model: tf.LayersModel, data?) {
  return Object.fromEntries((await quantizationReport(model, data)).map(row => [row.name, row]));
}

export function opsOf(model: tf.GraphModel): string[] {
  return model.artifacts.modelTopology.node.map(({op}) => op).filter(op => op !== 'Const');
}

/** The root mean square of the difference, over that of `expected`. */
export function relativeError(actual, expected) {
  return actual.sub(expected).norm().div(expected.norm()).dataSync()[0];
}

/** Gives a model statistics and gains of both signs, as training leaves them. */
export function varyWeights(model: tf.LayersModel) {
  model.weights.forEach((weight, i) => {
    if (!/kernel/.test(weight.name))
      weight.write(/variance/.test(weight.name) ? noise(weight.shape, i).abs().add(0.5) : noise(weight.shape, i, 0.5));
  });
  return model;
}
