import * as tf from '@tensorflow/tfjs';
import * as q from '../../../src/entries/root.js';
import {assertThrows} from '../assert.js';
import {argumentsOf, functionName, isCallable} from '../calls.js';
import type {Case} from '../case.js';
import {assertOutputs, assertValues} from '../compare.js';
import {type Fixture, fixturesOf} from '../fixtures.js';
import {type StoredTensor, tensorOf} from '../tensors.js';

const isFloat = ({inputs}: Fixture) => inputs[0].dtype === 'float32';

function gradientCase(
  name: string,
  fixture: Fixture,
  xs: StoredTensor[],
  dy: StoredTensor,
  expected = fixture.outputs,
) {
  return {
    name: `${name} ${fixture.name}`,
    run(t) {
      const gradients = tf.grads((...tensors) => q[name](...argumentsOf(fixture, tensors)));
      return assertOutputs(t, gradients(t.own(xs.map(tensorOf)), t.own(tensorOf(dy))), expected);
    },
  } satisfies Case;
}

const fakeQuant = fixturesOf(/^FakeQuant.*Gradient$/).map(fixture => {
  const [dy, ...xs] = fixture.inputs;
  return gradientCase(functionName(fixture).replace('Gradient', ''), fixture, xs, dy);
});

const roundTrips = fixturesOf(/V4Grad$/).map(fixture => {
  const [dy, ...xs] = fixture.inputs;
  return gradientCase('quantizeAndDequantizeV4', fixture, xs, dy);
});

const straightThrough = ['quantizeAndDequantizeV2', 'quantizeAndDequantizeV3'].map((name): Case => ({
  name: `${name} passes all of it`,
  run(t) {
    const [x, dy] = t.own([tf.tensor([-9, 0.3, 9]), tf.tensor([1, 2, 3])]);
    return assertValues(t, tf.grad(each => q[name](each, -1, 1, {rangeGiven: true}))(x, dy), [1, 2, 3]);
  },
}));

const filterGradients = fixturesOf(/BackpropFilter/).filter(isFloat);
const dilation = fixturesOf(/BackpropInput/)
  .filter(isFloat)
  .map((fixture, i) => {
    const [x, filter, dy] = fixture.inputs;
    return gradientCase('dilation2d', fixture, [x, filter], dy, [...fixture.outputs, ...filterGradients[i].outputs]);
  });

const erosion = fixturesOf(/erosion2dGradient/).map(fixture =>
  gradientCase('erosion2d', fixture, fixture.inputs.slice(0, 2), fixture.inputs[2]),
);

// Each shuffle's gradient is the other shuffle of dy, whatever x holds.
const shuffles = fixturesOf(/^(SpaceToDepth|DepthToSpace)$/)
  .filter(isFloat)
  .map(fixture => {
    const x: StoredTensor = {...fixture.outputs[0], formula: {seed: 0, limit: 9, divisor: 1}};
    return gradientCase(
      fixture.op === 'SpaceToDepth' ? 'depthToSpace' : 'spaceToDepth',
      fixture,
      [x],
      fixture.inputs[0],
    );
  });

const UNIFORM = fixturesOf(/^(Uniform|Dequantize)/).filter(isCallable);
const refusals = [...new Set(UNIFORM.map(({op}) => op))].map((op): Case => {
  const fixture = UNIFORM.filter(each => each.op === op)[2];
  const name = functionName(fixture);
  return {
    name: `${name} has none`,
    run(t) {
      const gradients = tf.grads((...tensors) => q[name](...argumentsOf(fixture, tensors)));
      assertThrows(() => gradients(t.own(fixture.inputs.map(tensorOf))), name, 'has no gradient');
    },
  };
});

export const gradientCases: Case[] = [
  ...fakeQuant,
  ...roundTrips,
  ...straightThrough,
  ...dilation,
  ...erosion,
  ...shuffles,
  ...refusals,
  {
    name: 'a range given as numbers',
    run(t) {
      const gradient = tf.grad(x => q.fakeQuantWithMinMaxVars(x, 0, 255));
      return assertValues(t, gradient(t.own(tf.tensor([-1, 0, 255, 256]))), [0, 1, 1, 0]);
    },
  },
  {
    name: 'one image without a batch axis',
    async run(t) {
      const operands = t.own([tf.tensor([1, 5, 2], [1, 3, 1]), tf.tensor([0, 0], [1, 2, 1])]);
      const [dx, dFilter] = t.own(tf.grads((x, filter) => q.dilation2d(x, filter, 1, 'valid'))(operands));
      await assertValues(t, dx, [[[0], [2], [0]]]);
      await assertValues(t, dFilter, [[[1], [1]]]);
    },
  },
];
