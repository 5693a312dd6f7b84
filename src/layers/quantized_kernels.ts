import * as tf from '@tensorflow/tfjs-core';
import {layers, type LayerVariable} from '@tensorflow/tfjs-layers';
import {registerDilatedGradients} from '../../kernels/stock/gradients/dilated.js';
import {type Layer, onlyTensor} from './base.js';
import {dilatedDepthwise, dilatedTransposed, KERAS_FORMS, type Window} from './keras_forms.js';
import {knownClassOf} from './known_classes.js';
import {registerLayers} from './registry.js';
import {checkWeightBits, roundMatrix, straightThrough} from './weight_rounding.js';

type Config = tf.serialization.ConfigDict;
type Pair = [number, number];

/** The fields of tfjs's dense and convolution layers, which it does not export as types. */
interface StockKernelLayer extends Layer {
  kernel?: LayerVariable;
  depthwiseKernel?: LayerVariable;
  depthwiseConstraint?: tf.serialization.Serializable;
  bias: LayerVariable | null;
  kernelSize?: number[];
  strides?: number[];
  dilationRate?: number[];
  padding?: 'same' | 'valid';
}

/** A linear layer whose weights pass through fake quantization: per channel, symmetric, narrow range. */
export interface QuantizedKernelLayer extends StockKernelLayer {
  readonly weightBits: number;
  /** The float weights, with all output channels on the last axis. */
  kernelMatrix(): tf.Tensor;
}

type Multiply = (x: tf.Tensor, kernel: tf.Tensor, layer: StockKernelLayer) => tf.Tensor;

export type QuantizedKernelClass = new (config: Config) => QuantizedKernelLayer;

export function kernelOf(layer: StockKernelLayer): LayerVariable {
  return (layer.kernel ?? layer.depthwiseKernel)!;
}

/** Its kernel is [height, width, outputs, inputs]. */
export function isTransposed(layer: Layer): boolean {
  return knownClassOf(layer).endsWith('Conv2DTranspose');
}

/**
 * A layer's config. tfjs leaves out a transposed layer's rate, and writes a depthwise layer's regularizer
 * where its constraint belongs.
 */
export function mendedConfig(layer: Layer, config = layer.getConfig()): Config {
  if (isTransposed(layer)) return {...config, dilationRate: (layer as StockKernelLayer).dilationRate!};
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
  const swapsAxes = isTransposed(example);
  const arrange = (kernel: tf.Tensor): tf.Tensor => (swapsAxes ? tf.transpose(kernel, [0, 1, 3, 2]) : kernel);
  return class extends Stock implements QuantizedKernelLayer {
    static className = `Quantized${example.getClassName()}`;
    readonly weightBits: number;

    constructor(config: Config) {
      super(config);
      this.weightBits = checkWeightBits(config);
    }

    kernelMatrix(kernel = kernelOf(this).read()): tf.Tensor {
      const arranged = arrange(kernel);
      // A depthwise kernel is [height, width, channels, multiplier].
      const channels = this.depthwiseKernel ? kernel.shape[2]! * kernel.shape[3]! : arranged.shape[kernel.rank - 1];
      return tf.reshape(arranged, [-1, channels]);
    }

    override call(inputs: tf.Tensor | tf.Tensor[]): tf.Tensor {
      registerDilatedGradients();
      const round = (kernel: tf.Tensor): tf.Tensor => {
        const [rounded] = roundMatrix(this.kernelMatrix(kernel), this.weightBits);
        return arrange(tf.reshape(rounded, swapsAxes ? [0, 1, 3, 2].map(axis => kernel.shape[axis]) : kernel.shape));
      };
      return tf.tidy(() => {
        const sums = multiply(onlyTensor(inputs), straightThrough(kernelOf(this).read(), round), this);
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
    dilatedDepthwise(x, kernel, layer as Window),
  ),
  // This one ignores it too.
  Conv2DTranspose: withQuantizedWeights(layers.conv2dTranspose(example), (x, kernel, layer) => {
    const shape = layer.computeOutputShape(x.shape) as [number, number, number, number];
    return tf.conv2dTranspose(x as tf.Tensor4D, kernel as tf.Tensor4D, shape, layer.strides as Pair, layer.padding!);
  }),
  DilatedConv2DTranspose: withQuantizedWeights(new KERAS_FORMS.Conv2DTranspose(example), (x, kernel, layer) =>
    dilatedTransposed(x, kernel, layer as Window),
  ),
};

registerLayers(...Object.values(QUANTIZED_KERNELS));

// By name, since a program can hold both the ESM and the CommonJS copy of a class.
export function isQuantizedKernel(layer: Layer): layer is QuantizedKernelLayer {
  return Object.values(QUANTIZED_KERNELS).some(({className}) => className === knownClassOf(layer));
}
