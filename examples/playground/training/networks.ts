import * as tf from '@tensorflow/tfjs';
import {CLASSES, PIXELS, SIDE} from './digits.js';

const {layers} = tf;

export type Network = 'dense' | 'convolutional';

function start(seed: number): ReturnType<typeof tf.initializers.heNormal> {
  return tf.initializers.heNormal({seed});
}

function bodyOf(network: Network): tf.layers.Layer[] {
  if (network === 'dense')
    return [layers.dense({name: 'hidden', units: 32, activation: 'relu', kernelInitializer: start(1)})];
  const window = {kernelSize: 3, strides: 2, padding: 'same', activation: 'relu'} as const;
  return [
    layers.reshape({name: 'image', targetShape: [SIDE, SIDE, 1]}),
    layers.conv2d({...window, name: 'first', filters: 8, kernelInitializer: start(3)}),
    layers.conv2d({...window, name: 'second', filters: 16, kernelInitializer: start(4)}),
    layers.flatten({name: 'features'}),
  ];
}

/** Both take a digit's pixels as one row. */
export function createNetwork(network: Network): tf.LayersModel {
  const input = tf.input({name: 'pixels', shape: [PIXELS]});
  const scores = layers.dense({name: 'scores', units: CLASSES, activation: 'softmax', kernelInitializer: start(2)});
  const output = [...bodyOf(network), scores].reduce((x, layer) => layer.apply(x) as tf.SymbolicTensor, input);
  return tf.model({inputs: input, outputs: output});
}
