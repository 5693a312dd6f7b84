import * as tf from '@tensorflow/tfjs-core';
import {checkInteger} from '../../kernels/shared/checks.js';
import {fakeQuantWithMinMaxVarsPerChannel} from '../ops/index.js';
import {weightRange} from './range_statistics.js';

export function checkWeightBits({weightBits}: tf.serialization.ConfigDict): number {
  return checkInteger('quantizeModel', 'weightBits', weightBits, 2, 8);
}

/** Fake-quantizes each column: symmetric, narrow range. Gives each column's upper end too. */
export function roundMatrix(matrix: tf.Tensor, bits: number): [weights: tf.Tensor, limits: tf.Tensor] {
  const [min, max] = weightRange(matrix, bits);
  return [fakeQuantWithMinMaxVarsPerChannel(matrix, min, max, bits, true), max];
}

/** The gradient passes straight through `round`, so that a clipped weight can still come back. */
export function straightThrough(kernel: tf.Tensor, round: (kernel: tf.Tensor) => tf.Tensor): tf.Tensor {
  return tf.customGrad(given => ({value: round(given as tf.Tensor), gradFunc: dy => tf.clone(dy)}))(kernel);
}
