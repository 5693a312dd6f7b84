import * as q from '../../../src/entries/root.js';
import {argumentsOf, functionName, isCallable} from '../calls.js';
import type {Case} from '../case.js';
import {assertOutputs} from '../compare.js';
import {example, INT8} from '../example.js';
import {type Fixture, FIXTURES} from '../fixtures.js';
import {tensorOf} from '../tensors.js';

const CALLABLE = FIXTURES.filter(isCallable);
// Nested lists become float32 unless the op needs integers.
const TYPICAL = CALLABLE.filter(({name}) => !/^(int32|bool)/.test(name));
const ONE_OF_EACH = [...new Set(CALLABLE.map(({op}) => op))].map(op => TYPICAL.filter(each => each.op === op)[2]);

function callCase(title: string, fixture: Fixture, call): Case {
  const name = functionName(fixture);
  return {
    name: `${name} ${title}`,
    async run(t) {
      const tensors = t.own(fixture.inputs.map(tensorOf));
      await assertOutputs(t, await call(name, tensors), fixture.outputs);
    },
  };
}

export const functionCases: Case[] = [
  // The graph cases run every fixture but erosion's, so a sample serves for the rest.
  ...CALLABLE.filter(({op}, i) => op === 'erosion2d' || i % 3 === 0).map(fixture =>
    callCase(fixture.name, fixture, (name, tensors) => q[name](...argumentsOf(fixture, tensors))),
  ),
  ...ONE_OF_EACH.flatMap(fixture => [
    callCase('as a chained method', fixture, (name, tensors) => {
      const [x, ...rest] = argumentsOf(fixture, tensors);
      return x[name](...rest);
    }),
    callCase('on nested lists', fixture, async (name, tensors) => {
      const lists = await Promise.all(tensors.map(tensor => tensor.array()));
      return q[name](...argumentsOf(fixture, lists));
    }),
  ]),
  example(
    'any typed array serves as a list',
    () =>
      q.uniformDequantize([Int8Array.of(-3, 4), Int8Array.of(5, 6)], {
        ...INT8,
        axis: 1,
        scales: Float64Array.of(0.5, 2),
        zeroPoints: Uint16Array.of(1, 2),
      }),
    [
      [-2, 4],
      [2, 8],
    ],
  ),
];
