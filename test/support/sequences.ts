// For tests in Node of the models in test/fixtures/sequences.
import {expect} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import {readFileSync} from 'node:fs';
import {join} from 'node:path';
import {errorsOf} from '../suite/sequences.js';
import {ROOT} from './site.js';

export const folderOf = (name: string) => join(ROOT, 'test/fixtures/sequences', name);
export const runsOf = (name: string) => JSON.parse(readFileSync(join(folderOf(name), 'expected.json'), 'utf8'));

export async function worstError(model: tf.GraphModel, runs, method?: string) {
  const tensors = tf.memory().numTensors;
  const errors = await errorsOf(model, runs, undefined, method);
  expect(tf.memory().numTensors).toBe(tensors);
  return Math.max(...errors);
}

export const nodesOf = (model: tf.GraphModel) => model.artifacts.modelTopology.node;

/** Stock nodes may only make masks and indices for it. */
export function expectOneProgram(model: tf.GraphModel) {
  const programs = nodesOf(model).filter(({op}) => op === 'QuantOpsProgram');
  expect(programs.length).toBe(1);
  const readers = nodesOf(model).filter(({input = []}) => input.some(ref => ref.split(':')[0] === programs[0].name));
  expect(readers.map(({op}) => op)).toEqual(['Identity']);
  expect(nodesOf(model).filter(({op}) => /MatMul|Softmax|Mean|Erf|Tanh|Rsqrt|Conv/.test(op))).toEqual([]);
}
