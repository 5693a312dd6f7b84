import {expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import '../../src/entries/root.js';
import {FLOAT_STEP_TOLERANCE} from '../suite/cases/float_steps.js';
import {largestDifference} from '../suite/cases/wide_programs.js';
import {FLOAT_LAYERS, randomFloatSteps} from '../suite/float_graphs/float_steps.js';
import {randomScan} from '../suite/float_graphs/scans.js';
import {forSeeds, sameOnLoopsAndSimd} from './both_hosts.js';

tf.enableProdMode();

async function check({fused, runs}) {
  for (const {inputs, output} of runs) {
    const {shape, values} = await sameOnLoopsAndSimd(fused, inputs);
    expect(shape).toEqual(output.shape);
    expect(largestDifference(values, output.values)).toBeLessThanOrEqual(FLOAT_STEP_TOLERANCE.host);
  }
}

/** All but the program and what makes masks and indices from the input. */
function straysOf({fused: {modelTopology}}) {
  const nodes = new Map(modelTopology.node.map(node => [node.name, node]));
  const [program, ...others] = modelTopology.node.filter(({op}) => op === 'QuantOpsProgram');
  const before = new Set([program]);
  for (const {input = []} of before) for (const ref of input) before.add(nodes.get(ref.split(':')[0]));
  return [...others, ...modelTopology.node.filter(node => !before.has(node) && node.op !== 'Identity')].map(
    ({op}) => op,
  );
}

test.each(Object.keys(FLOAT_LAYERS))('%s joins the program of a product, and is near its nodes at each size', layer =>
  forSeeds(15, async seed => {
    const graph = randomFloatSteps(seed, layer);
    expect(straysOf(graph)).toEqual([]);
    await check(graph);
  }),
);

test('random float steps have the same bits on the loops and on SIMD, and are near their nodes', () =>
  forSeeds(60, seed => check(randomFloatSteps(seed))));

test('a random scan gives what its cell does turn by turn', () => forSeeds(60, seed => check(randomScan(seed))));
