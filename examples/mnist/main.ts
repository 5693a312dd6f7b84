import * as tf from '@tensorflow/tfjs';
import {
  fakeQuantWithMinMaxVarsPerChannel,
  QINT8_NARROW,
  uniformQuantize,
  uniformQuantizedDotHybrid,
} from 'tfjs-quant-ops';
import {loadDigits, PIXELS} from './digits.js';

const [TRAINING, BATCH, EPOCHS] = [8000, 100, 4];

tf.enableProdMode();
const {pixels, labels} = loadDigits();
const [train, held] = tf
  .tensor2d(pixels, [labels.length, PIXELS], 'float32')
  .div(255)
  .split<tf.Tensor2D>([TRAINING, -1]);
const [trainLabels, heldLabels] = tf.tensor1d(labels, 'int32').split([TRAINING, -1]);

const layers = [
  [PIXELS, 64],
  [64, 10],
].map(([inputs, units], seed) => {
  const kernel = tf.variable(tf.randomNormal([inputs, units], 0, Math.sqrt(2 / inputs), 'float32', seed + 1));
  return {
    kernel,
    bias: tf.variable(tf.zeros([units])),
    min: tf.variable(kernel.min(0)),
    max: tf.variable(kernel.max(0)),
  };
});

function forward(images: tf.Tensor, multiply: (x: tf.Tensor, layer: number) => tf.Tensor): tf.Tensor {
  return multiply(multiply(images, 0).add(layers[0].bias).relu(), 1).add(layers[1].bias);
}

const optimizer = tf.train.adam(0.003);
for (let epoch = 1; epoch <= EPOCHS; epoch++) {
  for (let first = 0; first < TRAINING; first += BATCH) {
    optimizer.minimize(() => {
      const logits = forward(train.slice(first, BATCH), (x, i) =>
        x.matMul(fakeQuantWithMinMaxVarsPerChannel(layers[i].kernel, layers[i].min, layers[i].max, 8, true)),
      );
      return tf.losses.softmaxCrossEntropy(tf.oneHot(trainLabels.slice(first, BATCH), 10), logits);
    });
  }
  console.log(`epoch ${epoch} of ${EPOCHS}`);
}

const int8 = layers.map(({kernel, min, max}) => {
  const scales = max.sub(min).div(254);
  const quantization = {...QINT8_NARROW, axis: 1, scales, zeroPoints: min.div(scales).neg().round().sub(127).toInt()};
  return {quantization, weights: uniformQuantize(kernel, quantization)};
});

function report(name: string, bytesPerWeight: number, multiply: (x: tf.Tensor, layer: number) => tf.Tensor): void {
  const start = performance.now();
  const classes = tf.concat(held.split(held.shape[0] / BATCH).map(batch => forward(batch, multiply).argMax(1)));
  const time = ((performance.now() - start) * BATCH) / held.shape[0];
  const accuracy = 100 * classes.equal(heldLabels).mean().dataSync()[0];
  const bytes = layers.reduce((sum, {kernel}) => sum + kernel.size * bytesPerWeight, 0);
  console.log(`${name}: ${accuracy.toFixed(2)}% correct, ${bytes} weight bytes, ${time.toFixed(2)} ms a batch`);
}

report('float', 4, (x, i) => x.matMul(layers[i].kernel));
report('int8', 1, (x, i) => uniformQuantizedDotHybrid(x, int8[i].weights, int8[i].quantization));
