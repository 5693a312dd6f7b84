// Indices past 2^15 and texture coordinates past 2^11, which 16-bit arithmetic gets wrong.
// Each of these calls only picks values, so stock ops that pick the same ones give the exact answer.
import * as tf from '@tensorflow/tfjs';
import * as q from '../../../src/entries/root.js';
import {assertEqual} from '../assert.js';
import type {Case} from '../case.js';
import {tensorOf} from '../tensors.js';

type Call = (x: tf.Tensor4D) => tf.Tensor;

function swapBlocks(x: tf.Tensor, blocks: number[], shape: number[]) {
  return x.reshape(blocks).transpose([0, 2, 1, 3]).reshape(shape);
}

// prettier-ignore
const CALLS: [name: string, shape: number[], ours: Call, stock: Call][] = [
  ['tf.depthToSpace', [1, 128, 128, 4], x => tf.depthToSpace(x, 2), x => swapBlocks(x, [128, 128, 2, 2], [1, 256, 256, 1])],
  ['spaceToDepth', [1, 256, 256, 1], x => q.spaceToDepth(x, 2), x => swapBlocks(x, [128, 2, 128, 2], [1, 128, 128, 4])],
  ['depthToSpace', [1, 1, 2000, 4], x => q.depthToSpace(x, 2), x => swapBlocks(x, [1, 2000, 2, 2], [1, 2, 4000, 1])],
  ['dilation2d', [1, 200, 200, 2], x => q.dilation2d(x, tf.zeros([2, 2, 2]), 1, 'valid'), x => tf.maxPool(x, 2, 1, 'valid')],
  ['erosion2d', [1, 200, 200, 2], x => q.erosion2d(x, tf.zeros([2, 2, 2]), 1, 'valid'), x => tf.maxPool(x.neg(), 2, 1, 'valid').neg()],
];

export const largeIndexCases = CALLS.map(([name, shape, ours, stock]): Case => ({
  name: `${name} on [${shape}]`,
  appliesTo: ({precision, flags}) => precision === 'gpu' && !flags.WEBGL_MAX_TEXTURE_SIZE,
  async run(t) {
    // Integers this small are exact in half floats too.
    const x = t.own(tensorOf({dtype: 'float32', shape, formula: {seed: 1, limit: 2000, divisor: 1}})) as tf.Tensor4D;
    const results = t.own(tf.tidy(() => [ours(x), stock(x)]));
    assertEqual(results[0].shape, results[1].shape, 'shape');
    const [actual, expected] = await Promise.all(results.map(result => result.data()));
    assertEqual(actual.filter((value, i) => value !== expected[i]).length, 0, 'wrong values');
  },
}));
