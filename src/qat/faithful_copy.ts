import * as tf from '@tensorflow/tfjs-core';
import type {LayerVariable, Shape} from '@tensorflow/tfjs-layers';
import {sizeOf} from '../../kernels/shared/kernel_spec.js';
import type {Layer} from '../layers/base.js';
import type {Step} from '../layers/layer_graph.js';

type Answer = {shape: number[]; values: ArrayLike<number>}[];

/** Stands for an open batch size, and for any other open size. */
const PROBE_BATCH = 2;
const PROBE_SIZE = 8;

/** Mixed signs and fractions first. Zeros and ones are for layers that take indices. */
const PATTERNS: ((i: number) => number)[] = [i => 3 * Math.sin(1 + 2.4 * i), i => Number(Math.sin(2.4 * i) > 0)];

function probeOf({inputs}: Step, pattern: (i: number) => number): tf.Tensor[] {
  return inputs.map(({symbol}, input) => {
    const shape = (symbol.shape as Shape).map((size, axis) => size ?? (axis === 0 ? PROBE_BATCH : PROBE_SIZE));
    const values = Float32Array.from({length: sizeOf(shape)}, (_, i) => pattern(i + 7 * input));
    return tf.cast(tf.tensor(values, shape), symbol.dtype === 'string' ? 'float32' : symbol.dtype);
  });
}

/** Runs `work`, and then gives the weights their values back. Tensors are immutable, so that copies nothing. */
function restoring<T>(weights: LayerVariable[], work: () => T): T {
  const variables = weights.map(weight => weight.read() as tf.Variable);
  const kept = variables.map(variable => tf.clone(variable));
  try {
    return work();
  } finally {
    variables.forEach((variable, i) => variable.assign(kept[i]));
    tf.dispose(kept);
  }
}

function answerOf(layer: Layer, probe: tf.Tensor[]): Answer {
  let answer: Answer = [];
  tf.tidy(() =>
    restoring(layer.weights, () => {
      const outputs = [layer.apply(probe.length === 1 ? probe[0] : probe)].flat() as tf.Tensor[];
      answer = outputs.map(output => ({shape: output.shape, values: output.dataSync()}));
    }),
  );
  return answer;
}

function agree(a: Answer, b: Answer): boolean {
  return (
    a.length === b.length &&
    a.every(
      ({shape, values}, i) =>
        `${shape}` === `${b[i].shape}` && Array.from(values).every((value, at) => Object.is(value, b[i].values[at])),
    )
  );
}

function plainFields(layer: Layer): string {
  const isPlain = (value: unknown): boolean => [value].flat(2).every(each => Object(each) !== each);
  const tfjsOwn = /^(_.*|id|name|dtype|trainable_|batchInputShape|fastWeightInitDuringBuild|initialWeights)$/;
  const fields = Object.entries(layer).filter(([key, value]) => !tfjsOwn.test(key) && isPlain(value));
  return JSON.stringify(fields.filter(([key]) => !key.endsWith('boundNodes')));
}

/** What a layer gives for made-up inputs, to hold its copies against. Make it inside `tidy`. */
export class Probe {
  private readonly trials: {inputs: tf.Tensor[]; answer: Answer}[] = [];

  constructor(private readonly step: Step) {
    // A stateful layer would remember the probe.
    for (const pattern of step.layer.stateful ? [] : PATTERNS) {
      const inputs = probeOf(step, pattern);
      try {
        const answer = answerOf(step.layer, inputs);
        if (agree(answer, answerOf(step.layer, inputs))) this.trials.push({inputs, answer});
      } catch {
        // The layer wants inputs of another kind.
      }
    }
  }

  /**
   * What is wrong with a copy, and the way out. `others` are weights that it must not depend on, and
   * `variablesMade` counts the variables that appeared with it.
   */
  faultOf(copy: Layer, others: LayerVariable[], variablesMade: () => number): string | undefined {
    const matches = (): boolean => this.trials.every(({inputs, answer}) => agree(answer, answerOf(copy, inputs)));
    // A random layer cannot be compared by its answers, and must at least look the same.
    const same =
      this.trials.length > 0
        ? matches()
        : plainFields(copy) === plainFields(this.step.layer) && variablesMade() <= copy.weights.length;
    if (!same) {
      return variablesMade() > copy.weights.length
        ? 'it holds weights that it does not list, so a copy gets fresh ones. Make them with addWeight(), or use a nested model'
        : 'a copy made from its getConfig() gives other results. Return every argument of its constructor there';
    }
    const independent = restoring(others, () => {
      for (const weight of others) tf.tidy(() => (weight.read() as tf.Variable).assign(tf.add(weight.read(), 1)));
      return matches();
    });
    return independent
      ? undefined
      : "it reads another layer's weights, which a copy would go on reading. Give it weights of its own, or apply one shared layer twice";
  }
}
