// Float steps and scans, against their nodes, against their own loops, and in models from Keras against TensorFlow.
import * as tf from '@tensorflow/tfjs';
import {assert, assertEqual} from '../assert.js';
import {onLoops} from '../backends.js';
import type {Case} from '../case.js';
import {FLOAT_LAYERS, randomFloatSteps} from '../float_graphs/float_steps.js';
import {randomScan} from '../float_graphs/scans.js';
import {outputsOf} from '../graphs/random_graph.js';
import {errorsOf} from '../sequences.js';
import {largestDifference} from './wide_programs.js';

/** Values stay near 1, and their sums come in another order. A GPU's exp and division are less exact. */
export const FLOAT_STEP_TOLERANCE = {host: 5e-5, gpu: 2e-4};

function randomCase(name: string, make: () => ReturnType<typeof randomScan>): Case {
  return {
    name: `${name} is near its nodes at each size, and on the host has the bits of the loops`,
    async run(t) {
      const {fused, runs} = make();
      const {precision} = t.target;
      for (const {inputs, output} of precision === 'host' ? runs : runs.slice(1)) {
        const [actual] = await outputsOf(fused, inputs);
        assertEqual(actual.shape, output.shape, 'the shape');
        const difference = largestDifference(actual.values, output.values);
        assert(difference <= FLOAT_STEP_TOLERANCE[precision], `a value is off by ${difference}`);
        if (precision !== 'host') continue;
        const [loops] = await onLoops(() => outputsOf(fused, inputs));
        assertEqual(largestDifference(actual.values, loops.values), 0, 'the difference from the loops');
      }
    },
  };
}

/** Relative errors against TensorFlow's float model. The first was only converted, and the others have int8 weights. */
const FROZEN = {bidirectional: 1e-4, decoder: 0.02, vision_transformer: 0.02, text_lstm: 0.01};

const frozenCases = Object.entries(FROZEN).map(([name, tolerance]): Case => ({
  name: `the frozen program_v4/${name} opens and is near TensorFlow's outputs`,
  async run(t) {
    const url = `${t.fixtures}saved_formats/program_v4/${name}/`;
    const model = await tf.loadGraphModel(`${url}model.json`);
    const runs = await (await fetch(`${url}expected.json`)).json();
    const worst = Math.max(...(await errorsOf(model, runs, t).finally(() => model.dispose())));
    assert(worst <= tolerance, `an output is off by ${worst}`);
  },
}));

export const floatStepCases = [
  ...frozenCases,
  ...Object.keys(FLOAT_LAYERS).flatMap(layer =>
    [0, 1].map(seed => randomCase(`${layer} ${seed}`, () => randomFloatSteps(seed, layer))),
  ),
  ...[0, 1, 2, 3].map(seed => randomCase(`a random graph ${seed}`, () => randomFloatSteps(seed))),
  ...[0, 1, 2, 3].map(seed => randomCase(`a random scan ${seed}`, () => randomScan(seed))),
  // Half-float textures would round the inputs.
].map((each): Case => ({...each, appliesTo: ({flags}) => !flags.WEBGL_FORCE_F16_TEXTURES}));
