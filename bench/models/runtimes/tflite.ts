// Ours, on the file that LiteRT.js runs.
import {type Tensor, tensor, tidy} from '@tensorflow/tfjs-core';
import {loadTFLiteModel} from 'tfjs-quant-ops/tflite';
import type {Predict} from './runtime.js';

export {start} from './tfjs.js';

export async function load(url: string, inputShape: number[]): Promise<Predict> {
  const model = await loadTFLiteModel(url);
  return input => tidy(() => (model.predict(tensor(input, inputShape)) as Tensor).dataSync<'float32'>());
}
