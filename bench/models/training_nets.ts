import * as tf from '@tensorflow/tfjs';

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
