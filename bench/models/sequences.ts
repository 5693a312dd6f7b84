// Transformers and recurrent nets. Keras makes them, so these rows need Python even for ours.
import * as tf from '@tensorflow/tfjs';
import {execFileSync} from 'node:child_process';
import {mkdirSync} from 'node:fs';
import {quantizeGraphModel} from 'tfjs-quant-ops';
import {fileSystem} from 'tfjs-quant-ops/node';
import {pathOf} from './cache.js';
import type {Row} from './catalog.js';
import {makeWithPython} from './python_files.js';
import {saveAfresh} from './tfjs_files.js';

export const SEQUENCE_MODELS: Row[] = [
  ...[16, 64, 256].map(tokens => ({
    id: `encoder${tokens}`,
    name: `encoder, 6 blocks of 384, ${tokens} tokens`,
    inputShape: [1, tokens, 384],
  })),
  {id: 'vit', name: 'vision transformer, 6 blocks of 192, 64 patches', inputShape: [1, 64, 64, 3]},
  {id: 'lstm', name: 'two LSTMs of 256, 100 steps', inputShape: [1, 100, 40]},
  {id: 'gru', name: 'two GRUs of 256, 100 steps', inputShape: [1, 100, 40]},
];

/** Converts each model, and quantizes it with no data, as the peers' are. Gives those that Python could make. */
export async function writeSequenceFiles(models: Row[]): Promise<Row[]> {
  for (const model of models) mkdirSync(pathOf(model), {recursive: true});
  if (!makeWithPython('sequences.py', models, ['dynamic.tflite', 'dynamic.onnx'], 'the sequence models')) return [];
  if (!(await tf.setBackend('wasm'))) throw new Error('The wasm backend did not start');
  for (const model of models) {
    console.error(`Converting ${model.name}`);
    const source = pathOf(model, 'saved_model');
    const converted = pathOf(model, 'fused');
    execFileSync(process.execPath, ['dist/esm/src/cli/main.js', 'convert', source, converted, '--force']);
    const floats = await tf.loadGraphModel(fileSystem(converted));
    await saveAfresh(await quantizeGraphModel(floats), pathOf(model, 'ours'));
    floats.dispose();
  }
  return models;
}
