import * as tf from '@tensorflow/tfjs';
import {breathe, median} from '../timing.js';
import {type Batch, BATCH_SIZE, CLASSES, toImages} from './digits.js';

export type Model = tf.LayersModel | tf.GraphModel;

export interface Evaluation {
  accuracy: number;
  /** The median, from bytes in to probabilities out. */
  millisecondsPerBatch: number;
}

/** The probability of each class, image after image. */
export async function classify(model: Model, pixels: Uint8Array): Promise<Float32Array> {
  const output = tf.tidy(() => model.predict(toImages(pixels), {batchSize: BATCH_SIZE}) as tf.Tensor);
  return output.data<'float32'>().finally(() => output.dispose());
}

export function likeliestClass(probabilities: Float32Array, image = 0): number {
  const own = probabilities.subarray(image * CLASSES, (image + 1) * CLASSES);
  return own.indexOf(Math.max(...own));
}

export async function evaluate(model: Model, batches: Batch[], signal: AbortSignal): Promise<Evaluation> {
  const times: number[] = [];
  let correct = 0;
  for (const {pixels, labels} of batches) {
    await breathe(signal);
    const start = performance.now();
    const probabilities = await classify(model, pixels);
    times.push(performance.now() - start);
    correct += labels.filter((label, image) => label === likeliestClass(probabilities, image)).length;
  }
  return {accuracy: correct / (batches.length * BATCH_SIZE), millisecondsPerBatch: median(times)};
}
