import * as tf from '@tensorflow/tfjs';
import {optimizeGraphModel, quantizeModel, toInt8Model} from 'tfjs-quant-ops';
import 'tfjs-quant-ops/wasm';
import {toFloatGraphModel} from '../float_graph.js';
import {saveToMemory, weightBytes} from '../saving.js';
import {loadDigits, SIDE} from './digits.js';

const TRAINING = 8000;
const BATCH = 100;
const TIMING_ROUNDS = 9;

type Model = tf.LayersModel | tf.GraphModel;

// Also drops tfjs's advice to install tfjs-node.
tf.enableProdMode();
await tf.setBackend('wasm');

const {pixels, labels} = loadDigits();
const allImages = tf.tensor4d(new Float32Array(pixels), [labels.length, SIDE, SIDE, 1]).div(255);
const [images, heldImages] = allImages.split([TRAINING, -1]);
const [classes, heldClasses] = tf.tensor1d(Int32Array.from(labels), 'int32').split([TRAINING, -1]);
const heldBatches = heldImages.split(heldImages.shape[0] / BATCH);

async function train(name: string, model: tf.LayersModel, epochs: number, learningRate: number): Promise<void> {
  model.compile({optimizer: tf.train.adam(learningRate), loss: 'categoricalCrossentropy'});
  const onEpochEnd = (epoch: number, logs?: tf.Logs): void =>
    console.log(`${name}: epoch ${epoch + 1} of ${epochs}, loss ${logs?.loss.toFixed(3)}`);
  const options = {epochs, batchSize: BATCH, shuffle: false, verbose: 0, callbacks: {onEpochEnd}};
  await model.fit(images, tf.oneHot(classes, 10).toFloat(), options);
}

function classify(model: Model): tf.Tensor {
  return tf.tidy(() => tf.concat(heldBatches.map(batch => (model.predict(batch) as tf.Tensor).argMax(1))));
}

/** The median time of a batch. The models take turns, so that they meet the same machine. */
function timesOf(models: Model[]): number[] {
  const rounds = Array.from({length: TIMING_ROUNDS}, () =>
    models.map(model => {
      const start = performance.now();
      classify(model).dispose();
      return (performance.now() - start) / heldBatches.length;
    }),
  );
  return models.map((_, i) => rounds.map(round => round[i]).sort((a, b) => a - b)[TIMING_ROUNDS >> 1]);
}

const {layers} = tf;
const start = (seed: number): ReturnType<typeof tf.initializers.heNormal> => tf.initializers.heNormal({seed});
const window = {kernelSize: 3, strides: 2, padding: 'same', activation: 'relu'} as const;
const float = tf.sequential({
  layers: [
    layers.conv2d({...window, inputShape: [SIDE, SIDE, 1], filters: 16, kernelInitializer: start(1)}),
    layers.conv2d({...window, filters: 32, kernelInitializer: start(2)}),
    layers.flatten(),
    layers.dense({units: 10, activation: 'softmax', kernelInitializer: start(3)}),
  ],
});
await train('float', float, 2, 0.005);

const quantized = quantizeModel(float);
await train('quantization-aware', quantized, 1, 0.001);
const int8 = await toInt8Model(quantized);
// The same last epoch, so that the two models differ by quantization alone.
await train('float, for comparison', float, 1, 0.001);
const fused = await optimizeGraphModel(await toFloatGraphModel(float));

console.log(`\nOn ${heldImages.shape[0]} held-out digits, on the wasm backend:`);
const times = timesOf([fused, int8]);
for (const [i, [name, model]] of Object.entries({'fused float': fused, int8}).entries()) {
  const accuracy = 100 * classify(model).equal(heldClasses).toFloat().mean().dataSync()[0];
  const facts = [`${accuracy.toFixed(2)}% correct`, `${weightBytes(await saveToMemory(model))} weight bytes`];
  console.log(`${name.padEnd(11)} ${facts.join(', ')}, ${times[i].toFixed(2)} ms a batch of ${BATCH}`);
}
