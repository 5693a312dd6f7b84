// Results are compared bit for bit, with any NaN equal to any other. Every exception is in this file.
import * as tf from '@tensorflow/tfjs';
import {assertEqual} from './assert.js';
import type {Context} from './case.js';
import type {Target} from './target.js';
import {digest, type StoredTensor, valuesOf} from './tensors.js';

/**
 * A float32 sum of n terms, in any order, is within (n - 1) * 2^-24 * sum(|term|) of the true sum,
 * to first order. TensorFlow's sum and ours may each be that far out.
 */
function sumTolerances({sum}: StoredTensor, {precision}: Target) {
  if (!sum || (sum.orderedOnHost && precision === 'host')) return undefined;
  return Array.from(valuesOf(sum.magnitudes), magnitude => Math.max(sum.terms - 1, 0) * 2 ** -23 * magnitude);
}

const LARGEST_FLOAT_INT32 = 2 ** 31 - 128;

function matches(actual: number, expected: number, dtype: string, target: Target) {
  if (Object.is(actual, expected)) return true;
  if (dtype === 'int32')
    return Boolean(target.floatIntegers) && actual === Math.min(Math.fround(expected), LARGEST_FLOAT_INT32);
  return target.precision === 'gpu' && actual === expected;
}

async function compare(target: Target, tensor: tf.Tensor, expected: ArrayLike<number>, tolerances?: number[]) {
  const actual = await tensor.data();
  assertEqual(actual.length, expected.length, 'size');
  const wrong = [...actual.keys()].filter(
    i =>
      !matches(actual[i], expected[i], tensor.dtype, target) &&
      !(tolerances && Math.abs(actual[i] - expected[i]) <= tolerances[i]),
  );
  if (wrong.length === 0) return;
  const show = (value: number) => (Object.is(value, -0) ? '-0' : value);
  const examples = wrong.slice(0, 5).map(i => `[${i}] expected ${show(expected[i])}, got ${show(actual[i])}`);
  throw new Error(`${wrong.length} of ${actual.length} values differ: ${examples.join('; ')}`);
}

/** Compares results with TensorFlow's, and disposes of them. */
export async function assertOutputs({target, own}: Context, results: tf.Tensor | tf.Tensor[], outputs: StoredTensor[]) {
  const tensors = own([results].flat());
  assertEqual(
    tensors.map(({dtype, shape}) => [dtype, shape]),
    outputs.map(({dtype, shape}) => [dtype, shape]),
    'dtypes and shapes',
  );
  for (const [i, output] of outputs.entries()) {
    if (output.hash !== undefined) assertEqual(digest(await tensors[i].data()), output.hash, `hash of output ${i}`);
    else await compare(target, tensors[i], valuesOf(output), sumTolerances(output, target));
  }
}

/** Compares a result with a nested list, which also gives its shape, and disposes of it. */
export async function assertValues({target, own}: Context, result: tf.Tensor, expected: tf.TensorLike) {
  own(result);
  const shape = [];
  for (let level: unknown = expected; Array.isArray(level); level = level[0]) shape.push(level.length);
  assertEqual(result.shape, shape, 'shape');
  const values = tf.util.flatten(expected as number[]) as number[];
  await compare(target, result, result.dtype === 'float32' ? Float32Array.from(values) : values);
}
