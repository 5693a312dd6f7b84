// Trains the playground's example and saves it beside this file: npx tsx examples/playground/example/train.ts
import * as tf from '@tensorflow/tfjs';
import {writeFileSync} from 'node:fs';
import 'tfjs-quant-ops';
import 'tfjs-quant-ops/wasm';
import {loadDigits, SIDE} from '../../mnist/digits.js';
import {saveToMemory} from '../../saving.js';

const TRAINING = 8000;

tf.enableProdMode();
await tf.setBackend('wasm');

const {layers} = tf;
let seed = 0;
const start = (): ReturnType<typeof tf.initializers.heNormal> => tf.initializers.heNormal({seed: ++seed});
const window = {kernelSize: 3, padding: 'same', activation: 'relu'} as const;
const model = tf.sequential({
  layers: [
    layers.inputLayer({name: 'image', inputShape: [SIDE, SIDE, 1]}),
    layers.conv2d({...window, name: 'stem', filters: 24, strides: 2, kernelInitializer: start()}),
    layers.conv2d({...window, name: 'middle', filters: 32, kernelInitializer: start()}),
    layers.depthwiseConv2d({...window, name: 'depthwise', strides: 2, depthwiseInitializer: start()}),
    layers.conv2d({...window, name: 'pointwise', filters: 48, kernelSize: 1, kernelInitializer: start()}),
    layers.conv2d({...window, name: 'top', filters: 48, strides: 2, kernelInitializer: start()}),
    layers.flatten({name: 'flatten'}),
    layers.dense({name: 'scores', units: 10, activation: 'softmax', kernelInitializer: start()}),
  ],
});

const {pixels, labels} = loadDigits();
const images = tf.tensor(new Float32Array(pixels), [labels.length, SIDE, SIDE, 1]).div(255).slice(0, TRAINING);
const targets = tf.oneHot(Int32Array.from(labels.subarray(0, TRAINING)), 10).toFloat();
model.compile({optimizer: tf.train.adam(0.003), loss: 'categoricalCrossentropy'});
await model.fit(images, targets, {epochs: 2, batchSize: 50, shuffle: false, verbose: 0});

const {weightSpecs, weightData, ...rest} = await saveToMemory(model);
const weightsManifest = [{paths: ['digits.weights.bin'], weights: weightSpecs}];
writeFileSync(new URL('digits.json', import.meta.url), `${JSON.stringify({...rest, weightsManifest})}\n`);
writeFileSync(new URL('digits.weights.bin', import.meta.url), new Uint8Array(weightData as ArrayBuffer));
