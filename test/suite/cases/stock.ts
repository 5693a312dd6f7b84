// tfjs's own functions, on inputs that their own kernels and gradients get wrong or refuse.
import * as tf from '@tensorflow/tfjs';
import '../../../src/entries/root.js';
import {assert} from '../assert.js';
import {argumentsOf, functionName} from '../calls.js';
import type {Case} from '../case.js';
import {assertOutputs, assertValues} from '../compare.js';
import {fixturesOf} from '../fixtures.js';
import {tensorOf} from '../tensors.js';

const FIXTURES = [
  ...fixturesOf(/^DepthToSpace$/).filter(({name}) => /^float32 (NHWC|NCHW),/.test(name)),
  ...fixturesOf(/^Dilation2D$/).filter(({name}) => /^(all|special|int32)/.test(name)),
];

export const stockCases: Case[] = [
  ...FIXTURES.map((fixture): Case => ({
    name: `tf.${functionName(fixture)} ${fixture.name}`,
    run(t) {
      const result = tf[functionName(fixture)](...argumentsOf(fixture, t.own(fixture.inputs.map(tensorOf))));
      return assertOutputs(t, result, fixture.outputs);
    },
  })),
  {
    name: 'tf.depthToSpace has a gradient',
    run(t) {
      const [x, dy] = t.own([tf.zeros([1, 1, 1, 4]), tf.tensor([1, 2, 3, 4], [1, 2, 2, 1])]);
      return assertValues(t, tf.grad(x => tf.depthToSpace(x, 2))(x, dy), [[[[1, 2, 3, 4]]]]);
    },
  },
  {
    name: 'tf.dilation2d has gradients, which go to the first of a tie',
    async run(t) {
      const operands = t.own([tf.tensor([3, 3, 3], [1, 3, 1]), tf.zeros([1, 2, 1])]);
      const [dx, dFilter] = t.own(tf.grads((x, filter) => tf.dilation2d(x, filter, 1, 'valid'))(operands));
      await assertValues(t, dx, [[[1], [1], [0]]]);
      await assertValues(t, dFilter, [[[2], [0]]]);
    },
  },
  {
    name: 'a mask keeps its values through a cast and a transpose',
    run(t) {
      const moved = tf.tidy(() => tf.tensor([1, 0, 2, 0], [1, 2, 2]).notEqual(0).toFloat().transpose([2, 1, 0]));
      return assertValues(t, moved, [
        [[1], [1]],
        [[0], [0]],
      ]);
    },
  },
  {
    name: 'integers keep their values through a transpose, and through a sum that needs one',
    async run(t) {
      const x = t.own(tf.tensor([1, 2, 3, 4], [2, 1, 2], 'int32'));
      await assertValues(t, x.transpose([2, 1, 0]), [[[1, 3]], [[2, 4]]]);
      await assertValues(t, x.sum(0), [[4, 6]]);
    },
  },
  {
    name: 'tf.depthToSpace keeps its own contract',
    run(t) {
      let message = '';
      try {
        t.own(tf.depthToSpace(t.own(tf.zeros([1, 1, 1, 4], 'int32')), 2));
      } catch (error) {
        message = error.message;
      }
      assert(message.includes('must be float32 tensor'), `expected tfjs's dtype error, got "${message}"`);
    },
  },
];
