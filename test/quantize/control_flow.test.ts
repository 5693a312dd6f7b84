// Models from tfjs's own converter, against TensorFlow's answers.
import {expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import '@tensorflow/tfjs-backend-wasm';
import {readFileSync} from 'node:fs';
import {join} from 'node:path';
import {fileSystem} from '../../src/entries/node.js';
import {optimizeGraphModel} from '../../src/entries/root.js';
import {relativeError} from '../qat/helpers.js';
import {ROOT} from '../support/site.js';
import {quantized} from './helpers.js';

const MODELS = ['loop', 'branch', 'branch_by_switch', 'table_of_integers', 'table_of_words'];

async function load(name: string) {
  const folder = join(ROOT, 'test/fixtures/stock_converted', name);
  const {x, y, dtype} = JSON.parse(readFileSync(join(folder, 'expected.json'), 'utf8'));
  async function errorOf(model: tf.GraphModel) {
    const rows = [];
    for (const sample of x) {
      const input = tf.tensor([sample], undefined, dtype);
      const output = (await model.predictAsync(input)) as tf.Tensor;
      rows.push(output.arraySync()[0]);
      tf.dispose([input, output]);
    }
    model.dispose();
    return tf.tidy(() => relativeError(tf.tensor(rows), tf.tensor(y)));
  }
  return {source: await tf.loadGraphModel(fileSystem(folder)), data: tf.tensor(x, undefined, dtype), errorOf};
}

test.each(
  MODELS.flatMap(name => [
    [name, 'cpu'],
    [name, 'wasm'],
  ]),
)('%s calibrates on %s', async (name, backend) => {
  await tf.setBackend(backend);
  const tensors = tf.memory().numTensors;
  const {source, data, errorOf} = await load(name);
  const {model, report} = await quantized(source, {data, maxError: 0.05});
  expect(report.samples).toEqual({calibrated: 6, keptOut: 2});
  expect(report.layers.some(({mode}) => mode !== 'float')).toBe(true);
  expect(await errorOf(model)).toBeLessThan(0.05);
  expect(await errorOf(await optimizeGraphModel(source))).toBeLessThan(1e-5);
  source.dispose();
  data.dispose();
  expect(tf.memory().numTensors).toBe(tensors);
});

test('a bound that needs a search is met around a loop', async () => {
  await tf.setBackend('wasm');
  const {source, data, errorOf} = await load('loop');
  const {model} = await quantized(source, {data, maxError: 0.003});
  expect(await errorOf(model)).toBeLessThan(0.006);
});

test('a loop that the active backend cannot run calibrates on cpu', async () => {
  await tf.setBackend('wasm');
  const {source, data} = await load('loop');
  const kernel = tf.getKernel('Tanh', 'wasm');
  tf.unregisterKernel('Tanh', 'wasm');
  const {report} = await quantized(source, {data}).finally(() => tf.registerKernel(kernel));
  expect(report.outputs[0].error).toBeLessThan(0.05);
  expect(tf.getBackend()).toBe('wasm');
});
