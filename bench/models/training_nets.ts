import * as tf from '@tensorflow/tfjs';
import {floats} from '../data.js';

const {layers} = tf;

/** A small convolutional classifier of 28x28 images. */
export function digitNet(): tf.LayersModel {
  return tf.sequential({
    layers: [
      layers.conv2d({inputShape: [28, 28, 1], filters: 8, kernelSize: 3, activation: 'relu'}),
      layers.maxPooling2d({poolSize: 2}),
      layers.conv2d({filters: 16, kernelSize: 3, activation: 'relu'}),
      layers.maxPooling2d({poolSize: 2}),
      layers.flatten(),
      layers.dense({units: 10, activation: 'softmax'}),
    ],
  });
}

/** A dense classifier of the same images. */
export function denseNet(): tf.LayersModel {
  return tf.sequential({
    layers: [
      layers.flatten({inputShape: [28, 28, 1]}),
      layers.dense({units: 128, activation: 'relu'}),
      layers.dense({units: 10, activation: 'softmax'}),
    ],
  });
}

/** One step of Adam, on a batch of 64. */
export function trainingStep(model: tf.LayersModel): () => tf.Tensor {
  const x = floats([64, 28, 28, 1], 0, 1);
  const y = tf.oneHot(tf.randomUniformInt([64], 0, 10, 1), 10).toFloat();
  const optimizer = tf.train.adam();
  const variables = model.trainableWeights.map(weight => weight.read() as tf.Variable);
  const loss = (): tf.Scalar =>
    tf.metrics.categoricalCrossentropy(y, model.apply(x, {training: true}) as tf.Tensor).mean();
  return () => {
    optimizer.minimize(loss, false, variables);
    // The GPU works in order, so reading the last update waits for the whole step.
    return variables[variables.length - 1].clone();
  };
}
