import {expect} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import {outputsOf} from '../suite/graphs/random_graph.js';

export function forSeeds(numRuns: number, run: (seed: number) => Promise<void>) {
  const runs = numRuns * Number(process.env.MORE_RUNS ?? 1);
  return fc.assert(fc.asyncProperty(fc.noBias(fc.nat()), run), {seed: 1, numRuns: runs, endOnFailure: true});
}

/** A model's first output, which the loops and SIMD must give with the same bits and no leak. */
export async function sameOnLoopsAndSimd(artifacts: tf.io.ModelArtifacts, inputs) {
  const tensors = tf.memory().numTensors;
  tf.env().set('QUANT_OPS_SIMD', false);
  const [loops] = await outputsOf(artifacts, inputs);
  tf.env().set('QUANT_OPS_SIMD', true);
  const [simd] = await outputsOf(artifacts, inputs);
  expect(simd.shape).toEqual(loops.shape);
  expect(simd.values.filter((value, i) => !Object.is(value, loops.values[i])).length).toBe(0);
  expect(tf.memory().numTensors).toBe(tensors);
  return loops;
}
