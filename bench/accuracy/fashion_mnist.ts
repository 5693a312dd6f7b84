import * as tf from '@tensorflow/tfjs';
import {calibrate, quantizeModel, type QuantizeModelOptions, toInt8Model} from 'tfjs-quant-ops';
import 'tfjs-quant-ops/wasm';
import {saveToMemory} from '../../examples/saving.js';
import {markdownLine} from '../measure.js';
import {loadFashionMnist} from './data.js';
import {RECIPES} from './nets.js';

const [NET = 'convolutional', DIRECTORY] = process.argv.slice(2);
const SEEDS = [1, 2, 3];
const CALIBRATION_SAMPLES = 2000;

if (!Object.hasOwn(RECIPES, NET)) throw new Error(`The net must be ${Object.keys(RECIPES).join(' or ')}, got ${NET}`);
const {make, inputShape, batchSize, parts, rates, widths, rangeModes} = RECIPES[NET];

tf.enableProdMode();
await tf.setBackend('wasm');
const training = loadFashionMnist('train', inputShape, DIRECTORY);
const test = loadFashionMnist('t10k', inputShape, DIRECTORY);

const imageParts = training.images.split(parts);
const targetParts = training.targets.split(parts);

async function train(model: tf.LayersModel, phase: number[]): Promise<tf.LayersModel> {
  for (const [turn, rate] of phase.entries()) {
    const optimizer = tf.train.adam(rate);
    model.compile({optimizer, loss: 'categoricalCrossentropy'});
    const options = {batchSize, shuffle: false, verbose: 0, yieldEvery: 'never'} as const;
    await model.fit(imageParts[turn % parts], targetParts[turn % parts], options);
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
const kilobytes = new Map<string, string>();

async function record(method: string, bits: number, model: tf.LayersModel | tf.GraphModel): Promise<void> {
  const key = `${method} ${bits}`;
  const value = accuracy(model);
  results.set(key, [...(results.get(key) ?? []), value]);
  const {modelTopologyBytes, weightSpecsBytes, weightDataBytes} = tf.io.getModelArtifactsInfoForJSON(
    await saveToMemory(model),
  );
  kilobytes.set(key, ((modelTopologyBytes! + weightSpecsBytes! + weightDataBytes!) / 1000).toFixed(1));
  console.error(`${key}: ${value.toFixed(2)}, ${kilobytes.get(key)} kB`);
}

for (const seed of SEEDS) {
  const float = make(seed);
  const atWidth = (bits: number, options?: QuantizeModelOptions): tf.LayersModel =>
    quantizeModel(float, {weightBits: bits, activationBits: bits, ...options});

  await train(float, rates[0]);
  for (const bits of widths) {
    for (const rangeMode of rangeModes)
      await record(rangeMode, bits, await toInt8Model(await train(atWidth(bits, {rangeMode}), rates[1])));
  }
  await record('float', 32, await train(float, rates[1]));
  for (const bits of widths) {
    const calibrated = atWidth(bits);
    await calibrate(calibrated, training.images.slice(0, CALIBRATION_SAMPLES), {batchSize});
    await record('calibrated', bits, await toInt8Model(calibrated));
  }
}

function summary(key: string): string {
  const values = results.get(key)!;
  const mean = values.reduce((sum, value) => sum + value) / values.length;
  return `${mean.toFixed(2)} (${Math.min(...values).toFixed(2)}-${Math.max(...values).toFixed(2)})`;
}

const methods = ['calibrated', ...rangeModes];
const header = ['bits', 'kB', ...methods];
const rows = [
  ['float', kilobytes.get('float 32')!, '', summary('float 32')],
  ...widths.map(bits => [
    `${bits}`,
    kilobytes.get(`calibrated ${bits}`)!,
    ...methods.map(method => summary(`${method} ${bits}`)),
  ]),
];
console.log([header, header.map(() => '---'), ...rows].map(markdownLine).join('\n'));
