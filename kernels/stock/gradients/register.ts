// Registers the gradients of stock convolutions on a host backend.
import * as tf from '@tensorflow/tfjs-core';
import {type ReadInputs, readSync} from '../../host/register.js';
import {sameShape} from '../../shared/checks.js';
import {sizeOf} from '../../shared/kernel_spec.js';
import {mapValues, replaceKernel, wrapKernel} from '../../shared/register.js';
import {filterGradient, inputGradient} from './convolution_gradients.js';
import {depthwiseFilterGradient, depthwiseInputGradient} from './depthwise_gradients.js';
import {scatteredInputGradient} from './scattered_gradient.js';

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

/** Up to this many products, the backend's own loop is done before ours has called its ten ops. */
const FEWEST_PRODUCTS = 60_000;

/** With fewer pixels for each channel of dy, rearranging the filter costs more than scattering the results. */
const FEWEST_PIXELS_A_CHANNEL = 1;

function gradientOf({x, dy, filter}: Record<string, tf.Tensor>, geometry: Geometry): tf.Tensor {
  const isChannelsFirst = geometry.dataFormat === 'channelsFirst';
  const channelsLast = (image: tf.Tensor): tf.Tensor => (isChannelsFirst ? tf.transpose(image, [0, 2, 3, 1]) : image);
  const shape = filter ? geometry.inShape : geometry.filterShape;
  if (dy.size === 0 || sizeOf(shape) === 0) return tf.zeros(shape);
  const outer = channelsLast(dy);
  if (!filter) return filterGradient(channelsLast(x), outer, geometry);
  // A transposed convolution may be given a result of any size that its input does not overrun.
  const [images, outHeight, outWidth, channels] = outer.shape as number[];
  const hasFewPixels = images * outHeight * outWidth < FEWEST_PIXELS_A_CHANNEL * channels;
  const dx = (hasFewPixels ? scatteredInputGradient : inputGradient)(outer, filter, {...geometry, outHeight, outWidth});
  return isChannelsFirst ? tf.transpose(dx, [0, 3, 1, 2]) : dx;
}

/** The backend's own loop rearranges nothing, so it wins where there are no more products than values to rearrange. */
function suitsStock(dy: tf.TensorInfo, geometry: Geometry): boolean {
  const {filterHeight, filterWidth, inHeight, inWidth, inChannels, inShape, filterShape} = geometry;
  const products = sizeOf(dy.shape) * Math.min(filterHeight, inHeight) * Math.min(filterWidth, inWidth) * inChannels;
  const isPlain = geometry.dataFormat === 'channelsLast' && sameShape(dy.shape, geometry.outShape);
  return isPlain && products > 0 && products <= Math.max(FEWEST_PRODUCTS, sizeOf(filterShape) / 2, 2 * sizeOf(inShape));
}

export function registerInputGradient(backendName: string): void {
  wrapKernel(tf.Conv2DBackpropInput, backendName, (call, stock) => {
    const inputs = call.inputs as Record<string, tf.Tensor>;
    const geometry = geometryOf(inputs, call.attrs as unknown as GradientAttrs, false);
    return suitsStock(inputs.dy, geometry) ? stock(call) : tf.tidy(() => gradientOf(inputs, geometry));
  });
}

export function registerFilterGradient(backendName: string): void {
  replaceKernel(tf.Conv2DBackpropFilter, backendName, (inputs, attrs) => {
    const geometry = geometryOf(inputs, attrs as GradientAttrs, false);
    return [tf.tidy(() => gradientOf(inputs as Record<string, tf.Tensor>, geometry))];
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
  registerFilterGradient(backendName);
  registerDepthwiseGradient(tf.DepthwiseConv2dNativeBackpropFilter, backendName);
}
