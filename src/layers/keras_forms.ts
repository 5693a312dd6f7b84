// Layers that compute what Keras does, where the stock ones compute something else.
import * as tf from '@tensorflow/tfjs-core';
import {layers, type LayerVariable, type Shape} from '@tensorflow/tfjs-layers';
import {registerDilatedGradients} from '../../kernels/stock/gradients/dilated.js';
import {type Layer, onlyShape, onlyTensor} from './base.js';
import {registerLayers} from './registry.js';

type Config = tf.serialization.ConfigDict;
type Pair = [number, number];

interface StockConvolution extends Layer, Window {
  kernel: LayerVariable;
  depthwiseKernel: LayerVariable;
  bias: LayerVariable | null;
  activation: {apply(x: tf.Tensor): tf.Tensor};
}

export interface Window {
  kernelSize: number[];
  dilationRate: number[];
  padding: 'same' | 'valid';
}

/** How many more pixels than one a dilated window covers, down and across. */
function reachOf({kernelSize, dilationRate}: Window): number[] {
  return kernelSize.map((size, axis) => (size - 1) * dilationRate[axis]);
}

export function dilatedDepthwise(x: tf.Tensor, kernel: tf.Tensor, {padding, dilationRate}: Window): tf.Tensor {
  registerDilatedGradients();
  return tf.depthwiseConv2d(x as tf.Tensor4D, kernel as tf.Tensor4D, 1, padding, 'NHWC', dilationRate as Pair);
}

/** The padding with which a transposed convolution of stride 1 is a plain one, of the reflected kernel. */
export function transposedPadding(window: Window): Pair[] {
  return reachOf(window).map(reach =>
    window.padding === 'same' ? [reach - (reach >> 1), reach >> 1] : [reach, reach],
  );
}

export function dilatedTransposed(x: tf.Tensor, kernel: tf.Tensor, window: Window): tf.Tensor {
  registerDilatedGradients();
  const padded = tf.pad(x as tf.Tensor4D, [[0, 0], ...transposedPadding(window), [0, 0]]);
  const reflected = tf.transpose(tf.reverse(kernel as tf.Tensor4D, [0, 1]), [0, 1, 3, 2]);
  return tf.conv2d(padded, reflected, 1, 'valid', 'NHWC', window.dilationRate as Pair);
}

/** Without padding, a convolution loses its reach and a transposed one gains it. */
function dilatedShape([batch, ...sizes]: Shape, channels: number | null, window: Window, sign = 1): Shape {
  const lost = reachOf(window).map(reach => (window.padding === 'same' ? 0 : sign * reach));
  return [batch, ...lost.map((reach, axis) => (sizes[axis] === null ? null : sizes[axis] - reach)), channels];
}

const StockDepthwise = layers.depthwiseConv2d({name: 'example', kernelSize: 1}).constructor as new (
  config: Config,
) => StockConvolution;

class DilatedDepthwiseConv2D extends StockDepthwise {
  static className = 'DilatedDepthwiseConv2D';

  override computeOutputShape(inputShape: Shape | Shape[]): Shape {
    return dilatedShape(onlyShape(inputShape), (super.computeOutputShape(inputShape) as Shape)[3], this);
  }

  override call(inputs: tf.Tensor | tf.Tensor[]): tf.Tensor {
    return tf.tidy(() => {
      const sums = dilatedDepthwise(onlyTensor(inputs), this.depthwiseKernel.read(), this);
      return this.activation.apply(this.bias ? tf.add(sums, this.bias.read()) : sums);
    });
  }
}

const StockTransposed = layers.conv2dTranspose({name: 'example', filters: 1, kernelSize: 1}).constructor as new (
  config: Config,
) => StockConvolution;

class DilatedConv2DTranspose extends StockTransposed {
  static className = 'DilatedConv2DTranspose';

  override computeOutputShape(inputShape: Shape | Shape[]): Shape {
    return dilatedShape(onlyShape(inputShape), (super.computeOutputShape(inputShape) as Shape)[3], this, -1);
  }

  override call(inputs: tf.Tensor | tf.Tensor[]): tf.Tensor {
    return tf.tidy(() => {
      const sums = dilatedTransposed(onlyTensor(inputs), this.kernel.read(), this);
      return this.activation.apply(this.bias ? tf.add(sums, this.bias.read()) : sums);
    });
  }

  override getConfig(): Config {
    return {...super.getConfig(), dilationRate: this.dilationRate};
  }
}

const StockUpSampling = layers.upSampling2d({name: 'example'}).constructor as new (
  config: Config,
) => Layer & {size: Pair};

/** Stretches one axis. Each new pixel lies between an old one and a neighbour, and the edge repeats. */
function interpolate(x: tf.Tensor, axis: number, factor: number): tf.Tensor {
  const size = x.shape[axis]!;
  const part = (first: number, count: number): tf.Tensor =>
    tf.slice(
      x,
      x.shape.map((_, i) => (i === axis ? first : 0)),
      x.shape.map((all, i) => (i === axis ? count : all)),
    );
  const previous = size > 1 ? tf.concat([part(0, 1), part(0, size - 1)], axis) : x;
  const next = size > 1 ? tf.concat([part(1, size - 1), part(size - 1, 1)], axis) : x;
  const phases = Array.from({length: factor}, (_, phase) => {
    const offset = (phase + 0.5) / factor - 0.5;
    return tf.add(x, tf.mul(tf.sub(offset < 0 ? previous : next, x), Math.abs(offset)));
  });
  return tf.reshape(
    tf.stack(phases, axis + 1),
    x.shape.map((all, i) => (i === axis ? all * factor : all)),
  );
}

/** Bilinear, with pixels centred on halves. The gradient of tf.image.resizeBilinear ignores that setting. */
class CenteredUpSampling2D extends StockUpSampling {
  static className = 'CenteredUpSampling2D';

  override call(inputs: tf.Tensor | tf.Tensor[]): tf.Tensor {
    return tf.tidy(() => interpolate(interpolate(onlyTensor(inputs), 2, this.size[1]), 1, this.size[0]));
  }
}

registerLayers(DilatedDepthwiseConv2D, DilatedConv2DTranspose, CenteredUpSampling2D);

/** By the class name of the stock layer that each stands in for. */
export const KERAS_FORMS: Record<string, (new (config: Config) => Layer) & {className: string}> = {
  DepthwiseConv2D: DilatedDepthwiseConv2D,
  Conv2DTranspose: DilatedConv2DTranspose,
  UpSampling2D: CenteredUpSampling2D,
};
