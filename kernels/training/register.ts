// Registers the gradients of stock convolutions on a host backend.
import * as tf from '@tensorflow/tfjs-core';
import {type ReadInputs, readSync} from '../host/register.js';
import {sizeOf} from '../shared/kernel_spec.js';
import {mapValues, replaceKernel} from '../shared/register.js';
import {filterGradient, inputGradient} from './convolution_gradients.js';
import {depthwiseFilterGradient, depthwiseInputGradient} from './depthwise_gradients.js';

type Shape4D = [number, number, number, number];
type Geometry = tf.backend_util.Conv2DInfo;

/** A gradient kernel is told the shape of its result, and is given the other operand. */
type GradientAttrs = tf.Conv2DAttrs & {inputShape?: Shape4D; filterShape?: Shape4D};

function geometryOf({x, filter}: Record<string, tf.TensorInfo>, attrs: GradientAttrs, isDepthwise: boolean): Geometry {
  return tf.backend_util.computeConv2DInfo(
    attrs.inputShape ?? (x.shape as Shape4D),
    attrs.filterShape ?? (filter.shape as Shape4D),
    attrs.strides,
    attrs.dilations ?? 1,
    attrs.pad,
    attrs.dimRoundingMode,
    isDepthwise,
    attrs.dataFormat === 'NCHW' ? 'channelsFirst' : 'channelsLast',
  );
}

export function registerConvolutionGradient(kernelName: string, backendName: string): void {
  replaceKernel(kernelName, backendName, (inputs, attrs) => {
    const geometry = geometryOf(inputs, attrs as GradientAttrs, false);
    const {x, dy, filter} = inputs as Record<string, tf.Tensor>;
    const isChannelsFirst = geometry.dataFormat === 'channelsFirst';
    const channelsLast = (image: tf.Tensor): tf.Tensor => (isChannelsFirst ? tf.transpose(image, [0, 2, 3, 1]) : image);
    const shape = filter ? geometry.inShape : geometry.filterShape;
    const result = tf.tidy(() => {
      if (dy.size === 0 || sizeOf(shape) === 0) return tf.zeros(shape);
      if (!filter) return filterGradient(channelsLast(x), channelsLast(dy), geometry);
      // A transposed convolution may be given a result of any size that its input does not overrun.
      const [, outHeight, outWidth] = channelsLast(dy).shape as number[];
      const dx = inputGradient(channelsLast(dy), filter, {...geometry, outHeight, outWidth});
      return isChannelsFirst ? tf.transpose(dx, [0, 3, 1, 2]) : dx;
    });
    return [result];
  });
}

export function registerDepthwiseGradient<Backend extends tf.KernelBackend>(
  kernelName: string,
  backendName: string,
  read: ReadInputs<Backend> = readSync,
): void {
  replaceKernel<Backend>(kernelName, backendName, (inputs, attrs, backend) => {
    const geometry = geometryOf(inputs, attrs as GradientAttrs, true);
    const {x, dy, filter} = mapValues(read(inputs, backend), ({values}) => values as Float32Array);
    const [shape, values] = filter
      ? [geometry.inShape, depthwiseInputGradient(dy, filter, geometry)]
      : [geometry.filterShape, depthwiseFilterGradient(x, dy, geometry)];
    return [{shape, dtype: 'float32', dataId: backend.write(values, shape, 'float32')}];
  });
}

/** The stock loops for a filter's gradient take fifty times as long as the convolution. */
export function registerFilterGradients(backendName: string): void {
  registerConvolutionGradient(tf.Conv2DBackpropFilter, backendName);
  registerDepthwiseGradient(tf.DepthwiseConv2dNativeBackpropFilter, backendName);
}
