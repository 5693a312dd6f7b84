// Holds a random float graph's rewritten forms against the values that its nodes give one by one.
import * as tf from '@tensorflow/tfjs';
import {optimizeGraphModel} from '../../../src/entries/root.js';
import {quantizeQuietly} from '../../../src/quantize/quantize_graph_model.js';
import {assert, assertEqual} from '../assert.js';
import {rootMeanSquare, tensorOf} from './builder.js';
import {randomFloatGraph} from './random_float_graph.js';

/**
 * Errors are root mean squares, over that of the output or over 1 if it is smaller. Folding moves last bits, which
 * behind fake quantization move a few levels. A misplaced or misread value gives an error of about 1.
 */
const TOLERANCES = {folded: 1e-4, foldedWithLevels: 0.02, quantized: 0.2};

type FloatGraph = ReturnType<typeof randomFloatGraph>;

export const REWRITES = {
  optimized: (source: tf.GraphModel) => optimizeGraphModel(source),
  'quantized with no data': async (source: tf.GraphModel) => (await quantizeQuietly(source, {})).model,
  async calibrated(source: tf.GraphModel, {samples}: FloatGraph) {
    const data = samples.map(sample => sample.map(tensorOf));
    return (await quantizeQuietly(source, {data}).finally(() => tf.dispose(data))).model;
  },
};

export async function rewritten(graph: FloatGraph, form: keyof typeof REWRITES) {
  const source = tf.loadGraphModelSync(graph.artifacts);
  const model = await REWRITES[form](source, graph).finally(() => source.dispose());
  model.dispose();
  return model.artifacts;
}

/** Runs on the active backend at each set of sizes, and gives the largest error. */
export async function checkForm(graph: FloatGraph, form: keyof typeof REWRITES, artifacts: tf.io.ModelArtifacts) {
  const {folded, foldedWithLevels, quantized} = TOLERANCES;
  const tolerance = form !== 'optimized' ? quantized : graph.rounds ? foldedWithLevels : folded;
  const model = tf.loadGraphModelSync(artifacts);
  let [results, largest] = [[] as tf.Tensor[], 0];
  try {
    for (const [set, {inputs, outputs}] of graph.runs.entries()) {
      tf.dispose(results);
      results = tf.tidy(() => [model.predict(inputs.map(tensorOf))].flat() as tf.Tensor[]);
      for (const [i, {shape, dtype, values}] of outputs.entries()) {
        const what = `seed ${graph.seed}, ${form}, on ${tf.getBackend()} at sizes ${set}, output ${i}`;
        assertEqual([results[i].dtype, results[i].shape], [dtype, shape], what);
        const changes = Array.from(await results[i].data(), (value, at) => value - values[at]);
        const error = rootMeanSquare(changes) / Math.max(rootMeanSquare(values), 1);
        assert(error <= tolerance, `${what} is off by ${error}`);
        largest = Math.max(largest, error);
      }
    }
    return largest;
  } finally {
    tf.dispose(results);
    model.dispose();
  }
}
