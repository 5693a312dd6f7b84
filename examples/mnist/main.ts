import * as tf from '@tensorflow/tfjs';
import {quantizeModel, toInt8Model} from 'tfjs-quant-ops';
import {loadDigits, PIXELS} from './digits.js';

const TRAINING = 8000;
const BATCH = 100;

// Also drops tfjs's advice to install tfjs-node.
tf.enableProdMode();

const {pixels, labels} = loadDigits();
const [images, heldImages] = tf.tensor2d(pixels, [labels.length, PIXELS], 'float32').div(255).split([TRAINING, -1]);
const [classes, heldClasses] = tf.tensor1d(labels, 'int32').split([TRAINING, -1]);

async function train(name: string, model: tf.LayersModel, epochs: number, learningRate: number): Promise<void> {
  model.compile({optimizer: tf.train.adam(learningRate), loss: 'categoricalCrossentropy'});
  const onEpochEnd = (epoch: number, logs?: tf.Logs): void =>
    console.log(`${name}: epoch ${epoch + 1} of ${epochs}, loss ${logs?.loss.toFixed(3)}`);
  await model.fit(images, tf.oneHot(classes, 10), {
    epochs,
    batchSize: BATCH,
    shuffle: false,
    verbose: 0,
    callbacks: {onEpochEnd},
  });
}

async function savedBytes(model: tf.LayersModel | tf.GraphModel): Promise<number> {
  const handler = tf.io.withSaveHandler(async artifacts => ({
    modelArtifactsInfo: tf.io.getModelArtifactsInfoForJSON(artifacts),
  }));
  return (await model.save(handler)).modelArtifactsInfo.weightDataBytes ?? 0;
}

async function report(name: string, model: tf.LayersModel | tf.GraphModel): Promise<void> {
  const batches = heldImages.split(heldImages.shape[0] / BATCH);
  const classify = (): tf.Tensor =>
    tf.tidy(() => tf.concat(batches.map(batch => (model.predict(batch, {batchSize: BATCH}) as tf.Tensor).argMax(1))));
  const accuracy = 100 * classify().equal(heldClasses).mean().dataSync()[0];
  const start = performance.now();
  classify().dataSync();
  const time = (performance.now() - start) / batches.length;
  console.log(
    `${name.padEnd(5)} ${accuracy.toFixed(2)}% correct, ${await savedBytes(model)} weight bytes, ${time.toFixed(2)} ms a batch of ${BATCH}`,
  );
}

const start = (seed: number): ReturnType<typeof tf.initializers.heNormal> => tf.initializers.heNormal({seed});
const float = tf.sequential({
  layers: [
    tf.layers.dense({inputShape: [PIXELS], units: 64, activation: 'relu', kernelInitializer: start(1)}),
    tf.layers.dense({units: 10, activation: 'softmax', kernelInitializer: start(2)}),
  ],
});
await train('float', float, 3, 0.005);

const quantized = quantizeModel(float, {rangeMode: 'learned'});
await train('quantization-aware', quantized, 1, 0.0005);
const int8 = await toInt8Model(quantized);
// The same last epoch, so that the two models differ by quantization alone.
await train('float, for comparison', float, 1, 0.0005);

console.log(`\nOn ${heldImages.shape[0]} held-out digits:`);
await report('float', float);
await report('int8', int8);
