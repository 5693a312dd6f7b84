import {expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import '../../src/entries/root.js';
import {largestDifference} from '../suite/cases/wide_programs.js';
import {outputsOf} from '../suite/graphs/random_graph.js';
import {randomWideGraph, WIDE_LAYERS} from '../suite/graphs/wide_graphs.js';
import {forSeeds, sameOnLoopsAndSimd} from './both_hosts.js';

tf.enableProdMode();

async function check({unfused, fused, inputs, tolerance}) {
  const [nodes] = await outputsOf(unfused, inputs);
  const {shape, values} = await sameOnLoopsAndSimd(fused, inputs);
  expect(shape).toEqual(nodes.shape);
  expect(largestDifference(values, nodes.values)).toBeLessThanOrEqual(tolerance);
}

const STAYING = /^(Const|Placeholder|Identity|QuantOpsProgram)$/;

test.each(Object.keys(WIDE_LAYERS))('a wide %s becomes a program, which is within a rounding of the nodes', layer =>
  forSeeds(40, async seed => {
    const graph = randomWideGraph(seed, layer);
    const ops = graph.fused.modelTopology.node.map(({op}) => op);
    // These have no step.
    if (!ops.some(op => /^(ReverseV2|Softplus)$/.test(op))) expect(ops.filter(op => !STAYING.test(op))).toEqual([]);
    expect(ops.filter(op => /Conv|MatMul/.test(op))).toEqual([]);
    await check(graph);
  }),
);

test('bounds for each channel go into the product', () => {
  const {fused} = randomWideGraph(0, 'ceilings');
  const steps = fused.modelTopology.node.flatMap(({attr}) => attr.program?.json.steps ?? []);
  expect(steps.map(({op, ceilings}) => (ceilings ? 'ceilings' : op))).toEqual(['quantize', 'ceilings', 'dequantize']);
});

test('a random wide graph has the same bits on the loops and on SIMD, and is near its nodes', () =>
  forSeeds(150, seed => check(randomWideGraph(seed))));
