import {expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import '@tensorflow/tfjs-backend-wasm';
import {checkForm, REWRITES, rewritten} from '../suite/float_graphs/check_rewrites.js';
import {randomFloatGraph} from '../suite/float_graphs/random_float_graph.js';

tf.enableProdMode();

const GRAPHS_A_TEST = 20;
const TESTS = 6 * Number(process.env.MORE_RUNS ?? 1);

/** The cpu backend calibrates slowly, so it takes one graph in this many. */
const REWRITTEN_ON_CPU = 8;

test.each(Array.from({length: TESTS}, (_, i) => i * GRAPHS_A_TEST))(
  'random float graphs from seed %i keep their outputs on cpu and wasm, at sizes that no sample had',
  async first => {
    await tf.ready();
    const tensors = tf.memory().numTensors;
    let programs = 0;
    for (let seed = first; seed < first + GRAPHS_A_TEST; seed++) {
      const graph = randomFloatGraph(seed);
      for (const form of Object.keys(REWRITES)) {
        await tf.setBackend(seed % REWRITTEN_ON_CPU === 0 ? 'cpu' : 'wasm');
        const artifacts = await rewritten(graph, form);
        programs += artifacts.modelTopology.node.filter(({op}) => op === 'QuantOpsProgram').length;
        for (const backend of ['cpu', 'wasm']) {
          await tf.setBackend(backend);
          await checkForm(graph, form, artifacts);
        }
      }
    }
    expect(programs).toBeGreaterThan(GRAPHS_A_TEST / 4);
    expect(tf.memory().numTensors).toBe(tensors);
  },
);
