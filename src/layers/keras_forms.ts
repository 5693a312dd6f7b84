// Layers that compute what Keras does, where the stock ones compute something else.
import * as tf from '@tensorflow/tfjs-core';
import {layers, type LayerVariable, type Shape} from '@tensorflow/tfjs-layers';
import {type Layer, onlyShape, onlyTensor} from './base.js';
import {registerLayers} from './known_classes.js';

type Config = tf.serialization.ConfigDict;
type Pair = [number, number];

interface StockDepthwise extends Layer {
  depthwiseKernel: LayerVariable;
  bias: LayerVariable | null;
  activation: {apply(x: tf.Tensor): tf.Tensor};
  kernelSize: Pair;
  dilationRate: Pair;
  padding: 'same' | 'valid';
}

type Window = Pick<StockDepthwise, 'kernelSize' | 'dilationRate' | 'padding'>;

/** How many more pixels than one a dilated window covers, down and across. */
function reachOf({kernelSize, dilationRate}: Window): number[] {
  return kernelSize.map((size, axis) => (size - 1) * dilationRate[axis]);
}

/** tfjs has no gradient for a dilated convolution, so this one is a plain one on interleaved images. */
export function dilatedDepthwise(x: tf.Tensor, kernel: tf.Tensor, window: Window): tf.Tensor {
  const rates = window.dilationRate;
  const padding = reachOf(window).map(reach => (window.padding === 'same' ? reach : 0));
  const surplus = rates.map((rate, axis) => (rate - ((x.shape[axis + 1]! + padding[axis]) % rate)) % rate);
  const paddings = padding.map((total, axis) => [total >> 1, total - (total >> 1) + surplus[axis]]);
  const interleaved = tf.spaceToBatchND(x as tf.Tensor4D, rates, paddings);
  const sums = tf.depthwiseConv2d(interleaved, kernel as tf.Tensor4D, 1, 'valid');
  return tf.batchToSpaceND(
    sums,
    rates,
    surplus.map(extra => [0, extra]),
  );
}

function dilatedShape([batch, ...sizes]: Shape, channels: number | null, window: Window): Shape {
  const lost = reachOf(window).map(reach => (window.padding === 'same' ? 0 : reach));
  return [batch, ...lost.map((reach, axis) => (sizes[axis] === null ? null : sizes[axis] - reach)), channels];
}

const StockDepthwise = layers.depthwiseConv2d({name: 'example', kernelSize: 1}).constructor as new (
  config: Config,
) => StockDepthwise;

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

registerLayers(DilatedDepthwiseConv2D, CenteredUpSampling2D);

/** By the class name of the stock layer that each stands in for. */
export const KERAS_FORMS: Record<string, (new (config: Config) => Layer) & {className: string}> = {
  DepthwiseConv2D: DilatedDepthwiseConv2D,
  UpSampling2D: CenteredUpSampling2D,
};
