import * as tf from '@tensorflow/tfjs';
import {QINT8, type Quantization} from 'tfjs-quant-ops';
import type {Contender} from './turns.js';

export const IMAGE = [1, 256, 256, 16];

let seed = 0;

export function floats<T extends tf.Tensor = tf.Tensor>(shape: number[], min = -1, max = 1): T {
  return tf.randomUniform(shape, min, max, 'float32', ++seed) as T;
}

export function bytes(shape: number[]): tf.Tensor {
  return tf.randomUniformInt(shape, -127, 128, ++seed);
}

export function perTensor(scale: number, zeroPoint: number, range = QINT8): Quantization {
  return {...range, scales: tf.scalar(scale), zeroPoints: tf.scalar(zeroPoint, 'int32')};
}

export function perChannel(channels: number, axis: number): Quantization {
  return {...QINT8, axis, scales: floats([channels], 0.005, 0.02), zeroPoints: tf.zeros([channels], 'int32')};
}

/** Runs `compute` on a backend, reads its results back and disposes them. */
export function on(backend: string, name: string, compute: () => tf.Tensor | tf.Tensor[]): Contender {
  const run = (): unknown => {
    const results = [tf.tidy(compute)].flat();
    // WebGPU has no cheap synchronous read.
    if (backend === 'webgpu') return Promise.all(results.map(result => result.data())).then(() => tf.dispose(results));
    for (const result of results) result.dataSync();
    return tf.dispose(results);
  };
  return {name, enter: () => tf.setBackend(backend), run};
}

export function copyOf(x: tf.Tensor): Contender {
  const values = new Float32Array(x.dataSync());
  return {name: 'copy', run: () => values.slice()};
}

/** A copy with data of its own, so that a peer on another backend does not move ours. */
export function twin<T extends tf.Tensor>(x: T, dtype = x.dtype): T {
  return tf.tensor(x.dataSync().slice(), x.shape, dtype) as T;
}
