// The worked examples in TensorFlow's op descriptions, and its kernels' best-known surprises.
import * as q from '../../../src/entries/root.js';
import type {Case} from '../case.js';
import {example, INT32, INT8} from '../example.js';

// prettier-ignore
const SHUFFLES = [
  {space: [[[[1], [2]], [[3], [4]]]], depth: [[[[1, 2, 3, 4]]]]},
  {space: [[[[1, 2, 3], [4, 5, 6]], [[7, 8, 9], [10, 11, 12]]]], depth: [[[[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]]]]},
  {
    space: [[[[1], [2], [5], [6]], [[3], [4], [7], [8]], [[9], [10], [13], [14]], [[11], [12], [15], [16]]]],
    depth: [[[[1, 2, 3, 4], [5, 6, 7, 8]], [[9, 10, 11, 12], [13, 14, 15, 16]]]],
  },
];

/** A range, and where it lies once it holds 0. */
const RANGES = [
  {name: 'above 0 moves down to start at 0', range: [10, 265], adjusted: [0, 255]},
  {name: 'below 0 moves up to end at 0', range: [-265, -10], adjusted: [-255, 0]},
  {name: 'around 0 moves to a whole number of steps', range: [-10.25, 244.75], adjusted: [-10, 245]},
];

export const exampleCases: Case[] = [
  ...SHUFFLES.flatMap(({space, depth}, i) => [
    example(`spaceToDepth ${i + 1}`, () => q.spaceToDepth(space, 2), depth),
    example(`depthToSpace ${i + 1}`, () => q.depthToSpace(depth, 2), space),
  ]),
  ...RANGES.map(({name, range: [min, max], adjusted}) =>
    example(
      `a range ${name}`,
      () => q.fakeQuantWithMinMaxVarsPerChannel([[-999], [999]], [min], [max]),
      adjusted.map(end => [end]),
    ),
  ),
  example('the range [-1, 1]', () => q.fakeQuantWithMinMaxVars([-1, 0, 1], -1, 1), [-0.99607849, 0, 1.0039216]),
  example('halves go up', () => q.uniformQuantize([-2.5, 2.5], INT8), [-2, 3]),
  example('Add reads through float32', () => q.uniformQuantizedAdd([16777217], [0], INT32, INT32, INT32), [16777216]),
  example(
    'a per-tensor Dot sums in float32',
    () => q.uniformQuantizedDot([Array(2001).fill(127)], Array(2001).fill([127]), INT8, INT8, INT32),
    [[32273168]],
  ),
];
