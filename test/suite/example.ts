import type * as tf from '@tensorflow/tfjs';
import {QINT32, QINT8} from '../../src/entries/root.js';
import type {Case} from './case.js';
import {assertValues} from './compare.js';

/** Quantizations under which each integer stands for itself. */
export const INT8 = {...QINT8, scales: 1, zeroPoints: 0};
export const INT32 = {...QINT32, scales: 1, zeroPoints: 0};

export function example(name: string, call: () => tf.Tensor, expected: tf.TensorLike): Case {
  return {name, run: t => assertValues(t, call(), expected)};
}
