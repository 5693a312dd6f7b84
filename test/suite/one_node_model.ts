import * as tf from '@tensorflow/tfjs';
import type {Fixture} from './fixtures.js';

/** Runs a graph model of one node. The last `controls` inputs are wired as control inputs. */
export function runNode({op, attr}: Pick<Fixture, 'op' | 'attr'>, inputs: tf.Tensor[], outputs = 1, controls = 0) {
  const names = inputs.map((_, i) => `input${i}`);
  const input = names.map((name, i) => (i < names.length - controls ? name : `^${name}`));
  const node = [...names.map(name => ({name, op: 'Placeholder'})), {name: 'node', op, input, attr}];
  const model = tf.loadGraphModelSync(
    tf.io.fromMemorySync({modelTopology: {node, versions: {}}, weightSpecs: [], weightData: new ArrayBuffer(0)}),
  );
  try {
    return model.execute(
      Object.fromEntries(names.map((name, i) => [name, inputs[i]])),
      Array.from({length: outputs}, (_, i) => `node:${i}`),
    );
  } finally {
    model.dispose();
  }
}
