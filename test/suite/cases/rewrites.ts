// A sample of the random float graphs on a GPU. test/properties runs many more on the host.
import type {Case} from '../case.js';
import {checkForm, REWRITES, rewritten} from '../float_graphs/check_rewrites.js';
import {randomFloatGraph} from '../float_graphs/random_float_graph.js';
import {onCpu, withShapesOnHost} from '../backends.js';

const SEEDS = Array.from({length: 12}, (_, i) => 10_000 + i);

export const rewriteCases = SEEDS.map((seed): Case => ({
  name: `the random float graph ${seed} keeps its outputs`,
  appliesTo: ({precision, flags}) => precision === 'gpu' && !flags.WEBGL_FORCE_F16_TEXTURES,
  async run(t) {
    const graph = randomFloatGraph(seed);
    for (const form of Object.keys(REWRITES)) {
      const artifacts = await onCpu(t, () => rewritten(graph, form));
      await withShapesOnHost(t, artifacts, () => checkForm(graph, form, artifacts));
    }
  },
}));
