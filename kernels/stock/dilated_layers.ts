// Lets the stock layers with a dilation rate train, float ones too.
import * as tf from '@tensorflow/tfjs-core';
import {layers, type LayerVariable} from '@tensorflow/tfjs-layers';
import {exceedsOne, keepDilatedGradients, registerDilatedGradients} from './gradients/dilated.js';

type Layer = layers.Layer;
type Pair = [number, number];

interface StockConvolution extends Layer {
  kernel: LayerVariable;
  bias: LayerVariable | null;
  activation: {apply(x: tf.Tensor): tf.Tensor};
  strides: Pair;
  dilationRate: Pair;
  padding: 'same' | 'valid';
  dataFormat: string;
}

/** The stock layer calls a fused op, whose gradient refuses dilation and cannot be replaced. */
function callUnfused(layer: StockConvolution, x: tf.Tensor): tf.Tensor {
  const {strides, padding, dilationRate, bias} = layer;
  const isChannelsFirst = layer.dataFormat === 'channelsFirst';
  const image = (isChannelsFirst ? tf.transpose(x, [0, 2, 3, 1]) : x) as tf.Tensor4D;
  const products = tf.conv2d(image, layer.kernel.read() as tf.Tensor4D, strides, padding, 'NHWC', dilationRate);
  const sums = bias ? tf.add(products, bias.read()) : products;
  return layer.activation.apply(isChannelsFirst ? tf.transpose(sums, [0, 3, 1, 2]) : sums);
}

keepDilatedGradients();

const example = {name: 'example', filters: 1, kernelSize: 1};

for (const make of [layers.conv1d, layers.conv2d, layers.separableConv2d]) {
  const prototype = Object.getPrototypeOf(make(example)) as Layer;
  const stockCall = prototype.call;
  const call = function (this: StockConvolution, ...args: Parameters<Layer['call']>): ReturnType<Layer['call']> {
    if (exceedsOne(this.dilationRate) && tf.engine().isTapeOn()) {
      registerDilatedGradients();
      if (make === layers.conv2d) return tf.tidy(() => callUnfused(this, [args[0]].flat()[0]));
    }
    return stockCall.apply(this, args);
  };
  // With the mark that tells a stock layer from a custom one.
  prototype.call = Object.assign(call, stockCall);
}
