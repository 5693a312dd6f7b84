import * as tf from '@tensorflow/tfjs';
import {existsSync, readFileSync} from 'node:fs';
import {join} from 'node:path';
import {gunzipSync} from 'node:zlib';
import {calibrate, quantizeModel, type QuantizeModelOptions, toInt8Model} from 'tfjs-quant-ops';
import 'tfjs-quant-ops/wasm';
import {markdownLine} from '../measure.js';

const DIRECTORY = process.argv[2] ?? '/usr/share/datasets/fashion-mnist';
const SEEDS = [1, 2, 3];
const WIDTHS = [8, 4, 3, 2];
const BATCH = 200;
const CALIBRATION_SAMPLES = 2000;

/** The learning rate of each epoch. Every model gets the first phase in float, and then the second. */
const PHASES = [
  [0.002, 0.002, 0.002, 0.002],
  [0.001, 0.001, 0.0002],
];

function readIdx(name: string, headerBytes: number): Uint8Array {
  const path = join(DIRECTORY, name);
  if (!existsSync(path))
    throw new Error(`${path} is missing. Install Debian's dataset-fashion-mnist, or pass the data's directory`);
  return gunzipSync(readFileSync(path)).subarray(headerBytes);
}

function load(part: string): {images: tf.Tensor; targets: tf.Tensor} {
  const labels = readIdx(`${part}-labels-idx1-ubyte.gz`, 8);
  const pixels = Float32Array.from(readIdx(`${part}-images-idx3-ubyte.gz`, 16), value => value / 255);
  return {
    images: tf.tensor2d(pixels, [labels.length, 784]),
    targets: tf.oneHot(tf.tensor1d(Int32Array.from(labels), 'int32'), 10).toFloat(),
  };
}

tf.enableProdMode();
await tf.setBackend('wasm');
const [training, test] = [load('train'), load('t10k')];

async function train(model: tf.LayersModel, rates: number[]): Promise<tf.LayersModel> {
  for (const rate of rates) {
    const optimizer = tf.train.adam(rate);
    model.compile({optimizer, loss: 'categoricalCrossentropy'});
    await model.fit(training.images, training.targets, {
      batchSize: BATCH,
      shuffle: false,
      verbose: 0,
      yieldEvery: 'never',
    });
    optimizer.dispose();
  }
  return model;
}

function accuracy(model: tf.LayersModel | tf.GraphModel): number {
  return tf.tidy(
    () =>
      100 *
      (model.predict(test.images, {batchSize: 1000}) as tf.Tensor)
        .argMax(1)
        .equal(test.targets.argMax(1))
        .toFloat()
        .mean()
        .dataSync()[0],
  );
}

const results = new Map<string, number[]>();

function record(key: string, value: number): void {
  results.set(key, [...(results.get(key) ?? []), value]);
  console.error(`${key}: ${value.toFixed(2)}`);
}

for (const seed of SEEDS) {
  const dense = (units: number, activation: 'relu' | 'softmax'): tf.layers.Layer =>
    tf.layers.dense({units, activation, kernelInitializer: tf.initializers.heNormal({seed: seed * 1000 + units})});
  const float = tf.sequential({
    layers: [tf.layers.inputLayer({inputShape: [784]}), dense(128, 'relu'), dense(64, 'relu'), dense(10, 'softmax')],
  });
  const atWidth = (bits: number, options?: QuantizeModelOptions): tf.LayersModel =>
    quantizeModel(float, {weightBits: bits, activationBits: bits, ...options});

  await train(float, PHASES[0]);
  for (const bits of WIDTHS) {
    for (const rangeMode of ['movingAverage', 'learned'] as const) {
      record(`${rangeMode} ${bits}`, accuracy(await toInt8Model(await train(atWidth(bits, {rangeMode}), PHASES[1]))));
    }
  }
  record('float', accuracy(await train(float, PHASES[1])));
  for (const bits of WIDTHS) {
    const calibrated = atWidth(bits);
    await calibrate(calibrated, training.images.slice(0, CALIBRATION_SAMPLES), {batchSize: BATCH});
    record(`calibrated ${bits}`, accuracy(await toInt8Model(calibrated)));
  }
}

function summary(key: string): string {
  const values = results.get(key)!;
  const mean = values.reduce((sum, value) => sum + value) / values.length;
  return `${mean.toFixed(2)} (${Math.min(...values).toFixed(2)}-${Math.max(...values).toFixed(2)})`;
}

const header = ['bits', 'float', 'calibrated', 'trained, moving average', 'trained, learned'];
const rows = WIDTHS.map(bits => [
  `${bits}`,
  summary('float'),
  ...['calibrated', 'movingAverage', 'learned'].map(method => summary(`${method} ${bits}`)),
]);
console.log([header, header.map(() => '---'), ...rows].map(markdownLine).join('\n'));
