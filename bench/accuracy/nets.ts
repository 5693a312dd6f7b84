import * as tf from '@tensorflow/tfjs';
import type {RangeMode} from 'tfjs-quant-ops';

const {layers} = tf;

/** A net and its budget. Every model gets the first rates in float, and then the second. */
export interface Recipe {
  make(seed: number): tf.LayersModel;
  inputShape: number[];
  batchSize: number;
  /** Each learning rate has one of this many parts of the data, in turn, and a new optimizer. */
  parts: number;
  rates: [float: number[], tuning: number[]];
  widths: number[];
  rangeModes: RangeMode[];
}

function dense(seed: number, units: number, activation: 'relu' | 'softmax'): tf.layers.Layer {
  return layers.dense({units, activation, kernelInitializer: tf.initializers.heNormal({seed: seed * 1000 + units})});
}

/** tfmot.py builds the same. */
function convolutional(seed: number): tf.LayersModel {
  const start = (id: number): ReturnType<typeof tf.initializers.heNormal> =>
    tf.initializers.heNormal({seed: seed * 1000 + id});
  const window = {kernelSize: 3, strides: 2, padding: 'same', useBias: false} as const;
  const body = [
    layers.conv2d({...window, inputShape: [28, 28, 1], filters: 16, kernelInitializer: start(1)}),
    layers.depthwiseConv2d({...window, depthMultiplier: 3, depthwiseInitializer: start(2)}),
    layers.conv2d({kernelSize: 1, filters: 32, useBias: false, kernelInitializer: start(3)}),
  ].flatMap(layer => [layer, layers.batchNormalization({momentum: 0.9}), layers.reLU()]);
  return tf.sequential({layers: [...body, layers.flatten(), dense(seed, 64, 'relu'), dense(seed, 10, 'softmax')]});
}

export const RECIPES: Record<string, Recipe> = {
  dense: {
    make: seed =>
      tf.sequential({
        layers: [
          layers.inputLayer({inputShape: [784]}),
          dense(seed, 128, 'relu'),
          dense(seed, 64, 'relu'),
          dense(seed, 10, 'softmax'),
        ],
      }),
    inputShape: [784],
    batchSize: 200,
    parts: 1,
    rates: [
      [0.002, 0.002, 0.002, 0.002],
      [0.001, 0.001, 0.0002],
    ],
    widths: [8, 4, 3, 2],
    rangeModes: ['movingAverage', 'learned'],
  },
  convolutional: {
    make: convolutional,
    inputShape: [28, 28, 1],
    batchSize: 100,
    parts: 2,
    rates: [
      [0.003, 0.003, 0.003, 0.003, 0.003, 0.003],
      [0.003, 0.002, 0.001, 0.0002],
    ],
    widths: [8, 4, 3],
    rangeModes: ['movingAverage'],
  },
};
