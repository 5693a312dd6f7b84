import * as tf from '@tensorflow/tfjs-core';
import {layers, type LayerVariable} from '@tensorflow/tfjs-layers';
import {checkInteger} from '../../kernels/shared/checks.js';
import {fakeQuantWithMinMaxVarsPerChannel} from '../ops/index.js';
import {type Layer, onlyTensor} from './base.js';
import {KERAS_FORMS, dilatedDepthwise} from './keras_forms.js';
import {registerLayers} from './known_classes.js';
import {weightRange} from './range_statistics.js';

type Config = tf.serialization.ConfigDict;
type Pair = [number, number];

/** The fields of tfjs's dense and convolution layers, which it does not export as types. */
interface StockKernelLayer extends Layer {
  kernel?: LayerVariable;
  depthwiseKernel?: LayerVariable;
  depthwiseConstraint?: tf.serialization.Serializable;
  bias: LayerVariable | null;
  strides?: number[];
  dilationRate?: number[];
  padding?: 'same' | 'valid';
}

/** A linear layer whose weights pass through fake quantization: per channel, symmetric, narrow range. */
export interface QuantizedKernelLayer extends StockKernelLayer {
  readonly weightBits: number;
  /** The float weights, with all output channels on the last axis. */
  kernelMatrix(): tf.Tensor;
  /** The weights that the layer multiplies by, in the shape of `kernelMatrix`, and each channel's upper end. */
  quantizedMatrix(): [weights: tf.Tensor, limits: tf.Tensor];
}

type Multiply = (x: tf.Tensor, kernel: tf.Tensor, layer: StockKernelLayer) => tf.Tensor;

export type QuantizedKernelClass = new (config: Config) => QuantizedKernelLayer;

export function kernelOf(layer: StockKernelLayer): LayerVariable {
  return (layer.kernel ?? layer.depthwiseKernel)!;
}

/** A layer's config. tfjs writes a depthwise layer's regularizer where its constraint belongs. */
export function mendedConfig(layer: Layer, config = layer.getConfig()): Config {
  if (!('depthwiseConstraint' in config)) return config;
  const constraint = (layer as StockKernelLayer).depthwiseConstraint;
  return {
    ...config,
    depthwiseConstraint: constraint ? {className: constraint.getClassName(), config: constraint.getConfig()} : null,
  };
}

/** Subclassing keeps the stock layer's weights, shapes, regularizers and constraints. */
function withQuantizedWeights(example: Layer, multiply: Multiply): QuantizedKernelClass & {className: string} {
  const Stock = example.constructor as new (config: Config) => StockKernelLayer;
  return class extends Stock implements QuantizedKernelLayer {
    static className = `Quantized${example.getClassName()}`;
    readonly weightBits: number;

    constructor(config: Config) {
      super(config);
      this.weightBits = checkInteger('quantizeModel', 'weightBits', config.weightBits, 2, 8);
    }

    kernelMatrix(kernel = kernelOf(this).read()): tf.Tensor {
      // A depthwise kernel is [height, width, channels, multiplier].
      const channels = this.depthwiseKernel ? kernel.shape[2]! * kernel.shape[3]! : kernel.shape[kernel.rank - 1];
      return tf.reshape(kernel, [-1, channels]);
    }

    quantizedMatrix(kernel?: tf.Tensor): [tf.Tensor, tf.Tensor] {
      const matrix = this.kernelMatrix(kernel);
      const [min, max] = weightRange(matrix, this.weightBits);
      return [fakeQuantWithMinMaxVarsPerChannel(matrix, min, max, this.weightBits, true), max];
    }

    override call(inputs: tf.Tensor | tf.Tensor[]): tf.Tensor {
      // The gradient passes straight through, so that a clipped weight can still come back.
      const quantize = tf.customGrad(given => {
        const kernel = given as tf.Tensor;
        return {value: tf.reshape(this.quantizedMatrix(kernel)[0], kernel.shape), gradFunc: dy => tf.clone(dy)};
      });
      return tf.tidy(() => {
        const sums = multiply(onlyTensor(inputs), quantize(kernelOf(this).read()), this);
        return this.bias ? tf.add(sums, this.bias.read()) : sums;
      });
    }

    override getConfig(): Config {
      return {...mendedConfig(this, super.getConfig()), weightBits: this.weightBits};
    }
  };
}

const example = {name: 'example', units: 1, filters: 1, kernelSize: 1};

/** By the class name of the stock layer that each stands in for. */
export const QUANTIZED_KERNELS = {
  Dense: withQuantizedWeights(layers.dense(example), (x, kernel) =>
    x.rank === 2
      ? tf.matMul(x, kernel)
      : tf.reshape(tf.matMul(tf.reshape(x, [-1, kernel.shape[0]]), kernel), [
          ...x.shape.slice(0, -1),
          kernel.shape[1]!,
        ]),
  ),
  Conv1D: withQuantizedWeights(layers.conv1d(example), (x, kernel, {strides, padding, dilationRate}) =>
    tf.conv1d(x as tf.Tensor3D, kernel as tf.Tensor3D, strides![0], padding!, 'NWC', dilationRate![0]),
  ),
  Conv2D: withQuantizedWeights(layers.conv2d(example), (x, kernel, {strides, padding, dilationRate}) =>
    tf.conv2d(x as tf.Tensor4D, kernel as tf.Tensor4D, strides as Pair, padding!, 'NHWC', dilationRate as Pair),
  ),
  // Like the stock layer, this ignores dilationRate.
  DepthwiseConv2D: withQuantizedWeights(layers.depthwiseConv2d(example), (x, kernel, {strides, padding}) =>
    tf.depthwiseConv2d(x as tf.Tensor4D, kernel as tf.Tensor4D, strides as Pair, padding!),
  ),
  DilatedDepthwiseConv2D: withQuantizedWeights(new KERAS_FORMS.DepthwiseConv2D(example), (x, kernel, layer) =>
    dilatedDepthwise(x, kernel, {
      kernelSize: kernel.shape.slice(0, 2) as Pair,
      dilationRate: layer.dilationRate as Pair,
      padding: layer.padding!,
    }),
  ),
};

registerLayers(...Object.values(QUANTIZED_KERNELS));

// By name, since a program can hold both the ESM and the CommonJS copy of a class.
export function isQuantizedKernel(layer: Layer): layer is QuantizedKernelLayer {
  return Object.values(QUANTIZED_KERNELS).some(({className}) => className === layer.getClassName());
}
