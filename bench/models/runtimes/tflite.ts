// Ours, on the file that LiteRT.js runs.
import {loadTFLiteModel} from 'tfjs-quant-ops/tflite';
import type {Predict} from './runtime.js';
import {predictWith} from './stock_tfjs.js';

export {start} from './tfjs.js';

export async function load(url: string, inputShape: number[]): Promise<Predict> {
  return predictWith(await loadTFLiteModel(url), inputShape);
}
