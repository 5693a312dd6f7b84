import {expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import '../../src/entries/root.js';
import {largestDifference} from '../suite/cases/wide_programs.js';
import {outputsOf} from '../suite/graphs/random_graph.js';
import {randomWideGraph, WIDE_LAYERS} from '../suite/graphs/wide_graphs.js';

tf.enableProdMode();

async function check({unfused, fused, inputs, tolerance}) {
  const tensors = tf.memory().numTensors;
  const [nodes] = await outputsOf(unfused, inputs);
  tf.env().set('QUANT_OPS_SIMD', false);
  const [loops] = await outputsOf(fused, inputs);
  tf.env().set('QUANT_OPS_SIMD', true);
  const [simd] = await outputsOf(fused, inputs);
  expect([loops.shape, simd.shape]).toEqual([nodes.shape, nodes.shape]);
  expect(largestDifference(loops.values, nodes.values)).toBeLessThanOrEqual(tolerance);
  expect(simd.values.filter((value, i) => !Object.is(value, loops.values[i])).length).toBe(0);
  expect(tf.memory().numTensors).toBe(tensors);
}

function forSeeds(numRuns: number, run: (seed: number) => Promise<void>) {
  const runs = numRuns * Number(process.env.MORE_RUNS ?? 1);
  return fc.assert(fc.asyncProperty(fc.noBias(fc.nat()), run), {seed: 1, numRuns: runs, endOnFailure: true});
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
