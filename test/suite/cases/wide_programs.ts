// Programs of wide levels, against the float nodes that they were fused from, and against their own loops.
import * as tf from '@tensorflow/tfjs';
import {optimizeGraphModel} from '../../../src/entries/root.js';
import {assert, assertEqual} from '../assert.js';
import {onCpu, onLoops} from '../backends.js';
import type {Case} from '../case.js';
import {outputsOf} from '../graphs/random_graph.js';
import {EXTREME_GRAPHS, randomWideGraph, WIDE_LAYERS} from '../graphs/wide_graphs.js';

export function largestDifference(actual: number[], expected: number[]) {
  return actual.reduce((most, value, i) => Math.max(most, Math.abs(value - expected[i])), 0);
}

function wideCase(name: string, make: () => ReturnType<typeof randomWideGraph>): Case {
  return {
    name: `${name} is within a rounding of its nodes, and on the host has the bits of the loops`,
    // Half-float textures would round the inputs.
    appliesTo: ({flags}) => !flags.WEBGL_FORCE_F16_TEXTURES,
    async run(t) {
      const {unfused, fused, inputs, tolerance} = make();
      const [nodes] = await onCpu(t, () => outputsOf(unfused, inputs));
      const [actual] = await outputsOf(fused, inputs);
      assertEqual(actual.shape, nodes.shape, 'the shape');
      const difference = largestDifference(actual.values, nodes.values);
      assert(difference <= tolerance, `a value is off by ${difference}, where ${tolerance} is allowed`);
      if (t.target.precision !== 'host') return;
      const [loops] = await onCpu(t, () => onLoops(() => outputsOf(fused, inputs)));
      assertEqual(largestDifference(actual.values, loops.values), 0, 'the difference from the loops');
    },
  };
}

/** Four steps of its coarsest wide grid, as sums that round the other way add up over its layers. */
const FROZEN_TOLERANCE = 4 * (6 / 65535);

function frozenCase(path: string, prepare = async model => model): Case {
  return {
    name: `the frozen ${path} opens and is within a few roundings of TensorFlow's outputs`,
    appliesTo: ({flags}) => !flags.WEBGL_FORCE_F16_TEXTURES,
    async run(t) {
      const url = `${t.fixtures}saved_formats/`;
      const {input, outputs} = await (await fetch(`${url}program_v3/expected.json`)).json();
      const saved = await tf.loadGraphModel(`${url}${path}/model.json`);
      const model = await prepare(saved);
      try {
        for (const [i, result] of t.own(model.predict(t.own(tf.tensor(input)))).entries()) {
          const difference = largestDifference([...(await result.data())], outputs[i].flat(Infinity));
          assert(difference <= FROZEN_TOLERANCE, `output ${i} is off by ${difference}`);
        }
      } finally {
        for (const each of new Set([saved, model])) each.dispose();
      }
    },
  };
}

const SEEDS = [0, 1, 3];

export const wideProgramCases = [
  frozenCase('program_v3'),
  frozenCase('program_v3/nodes', optimizeGraphModel),
  ...Object.keys(WIDE_LAYERS).flatMap(layer =>
    SEEDS.map(seed => wideCase(`a wide ${layer} ${seed}`, () => randomWideGraph(seed, layer))),
  ),
  ...[0, 1, 2, 3, 4, 5].map(seed => wideCase(`a random wide graph ${seed}`, () => randomWideGraph(seed))),
  ...EXTREME_GRAPHS.map(({name, make}) => wideCase(`at the extremes, ${name}`, make)),
];
