// Integer programs, against TensorFlow's answers for the nodes that they were fused from, and against those nodes.
import * as tf from '@tensorflow/tfjs';
import {optimizeGraphModel} from '../../../src/entries/root.js';
import {assert, assertEqual} from '../assert.js';
import {onCpu} from '../backends.js';
import type {Case, Context} from '../case.js';
import {assertValues} from '../compare.js';
import {EDGE_GRAPHS} from '../graphs/edge_graphs.js';
import {INTEGER_LAYERS} from '../graphs/layers.js';
import {outputsOf, randomGraph} from '../graphs/random_graph.js';

async function checkFrozen(t: Context, path: string, prepare = async model => model) {
  const url = `${t.fixtures}saved_formats/`;
  const {input, output, outputs = [output]} = await (await fetch(`${url}${path.split('/')[0]}/expected.json`)).json();
  const saved = await tf.loadGraphModel(`${url}${path}/model.json`);
  const model = await prepare(saved);
  try {
    const results = t.own([model.predict(t.own(tf.tensor(input)))].flat());
    assertEqual(results.length, outputs.length, 'the number of outputs');
    for (const [i, result] of results.entries()) await assertValues(t, result, outputs[i]);
  } finally {
    for (const each of new Set([saved, model])) each.dispose();
  }
}

function bitsCase(name: string, make: () => ReturnType<typeof randomGraph>): Case {
  return {
    name: `${name} gives the bits of its nodes`,
    async run(t) {
      const {unfused, fused, inputs} = make();
      const expected = await onCpu(t, () => outputsOf(unfused, inputs));
      // The nodes run stock float ops too, which a GPU may round otherwise. On wasm, Maximum drops a NaN.
      const isExact = t.target.precision === 'host' && !(t.target.backend === 'wasm' && name.includes('NaN'));
      for (const form of isExact ? [fused, unfused] : [fused]) {
        for (const [i, {shape, values}] of (await outputsOf(form, inputs)).entries()) {
          assertEqual(shape, expected[i].shape, `the shape of output ${i}`);
          const wrong = values.filter((value, j) => value !== expected[i].values[j]).length;
          assert(
            wrong === 0,
            `${form === fused ? 'fused' : 'unfused'}, ${wrong} of ${values.length} values differ in output ${i}`,
          );
        }
      }
    },
  };
}

const randomCase = (seed: number, layer?) =>
  bitsCase(`${layer ?? 'a random graph'} ${seed}`, () => randomGraph(seed, layer));
const seeds = (count: number) => Array.from({length: count}, (_, seed) => seed);

export const programCases = [
  ...['program_v1', 'program_v2'].map(path => ({
    name: `the frozen ${path} opens and gives TensorFlow's outputs`,
    run: t => checkFrozen(t, path),
  })),
  ...['program_v1/nodes', 'program_v2/nodes', 'program_v1', 'int8_v1'].map(path => ({
    name: `optimizeGraphModel keeps TensorFlow's outputs for ${path}`,
    run: t => checkFrozen(t, path, optimizeGraphModel),
  })),
  ...Object.keys(INTEGER_LAYERS).flatMap(layer => seeds(4).map(seed => randomCase(seed, layer))),
  ...seeds(20).map(seed => randomCase(seed)),
  ...EDGE_GRAPHS.map(({name, make}) => bitsCase(`at an edge, ${name}`, make)),
  bitsCase('an empty batch', () => EDGE_GRAPHS[0].make(0)),
  // Half-float textures would round the inputs.
].map((each): Case => ({...each, appliesTo: ({flags}) => !flags.WEBGL_FORCE_F16_TEXTURES}));
