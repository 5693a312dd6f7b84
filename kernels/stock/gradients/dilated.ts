// tfjs has no gradient for a dilated convolution. It is a plain one on interleaved images, and has that one's.
import * as tf from '@tensorflow/tfjs-core';

type Shape4D = [number, number, number, number];

/** By the name of a convolution: the kernels of its input's gradient, and of its filter's. */
const GRADIENT_KERNELS: Record<string, [string, string]> = {
  [tf.Conv2D]: [tf.Conv2DBackpropInput, tf.Conv2DBackpropFilter],
  [tf.DepthwiseConv2dNative]: [tf.DepthwiseConv2dNativeBackpropInput, tf.DepthwiseConv2dNativeBackpropFilter],
};

const PLAIN = {strides: [1, 1], dilations: [1, 1], pad: 'valid', dataFormat: 'NHWC'};

/** Moves the pixels of each phase of one axis to an image of their own, or with `back` returns them. */
function swapPhases(
  x: tf.Tensor,
  [images, rows, columns, channels]: number[],
  rates: number[],
  back = false,
): tf.Tensor {
  const [down, across] = rates;
  // One axis at a time, since GPU kernels are slow or missing above rank 4.
  const swaps = [
    [images, rows / down, down, columns * channels],
    [images * down, ((rows / down) * columns) / across, across, channels],
  ];
  let moved = x;
  for (const [outer, places, phases, inner] of back ? swaps.reverse() : swaps) {
    const shape = back ? [outer, phases, places, inner] : [outer, places, phases, inner];
    moved = tf.transpose(tf.reshape(moved, shape), [0, 2, 1, 3]);
  }
  const apart = [images * down * across, rows / down, columns / across, channels];
  return tf.reshape(moved, back ? [images, rows, columns, channels] : apart);
}

function gradientsOf(
  kernelName: string,
  dy: tf.Tensor,
  [x, filter]: tf.Tensor[],
  {dilations, pad, dimRoundingMode, dataFormat}: tf.Conv2DAttrs,
): Record<'x' | 'filter', () => tf.Tensor> {
  const isChannelsFirst = dataFormat === 'NCHW';
  const channelsLast = (image: tf.Tensor): tf.Tensor => (isChannelsFirst ? tf.transpose(image, [0, 2, 3, 1]) : image);
  const image = channelsLast(x);
  const outer = channelsLast(dy);
  const [inShape, outShape] = [image.shape, outer.shape] as Shape4D[];
  const filterShape = filter.shape as Shape4D;
  const geometry = tf.backend_util.computeConv2DInfo(inShape, filterShape, 1, dilations, pad, dimRoundingMode);
  const rates = [geometry.dilationHeight, geometry.dilationWidth];
  const before = [geometry.padInfo.top, geometry.padInfo.left];

  // Both images are padded to whole multiples of the rates.
  const outSizes = rates.map((rate, axis) => Math.ceil(outShape[axis + 1] / rate) * rate);
  const inSizes = rates.map((rate, axis) => outSizes[axis] + (filterShape[axis] - 1) * rate);
  const sized = ([images, , , channels]: number[], sizes: number[]): number[] => [images, ...sizes, channels];
  const interleave = (given: tf.Tensor, sizes: number[], first: number[]): tf.Tensor => {
    const padding = sizes.map((size, axis) => [first[axis], size - first[axis] - given.shape[axis + 1]!]);
    const padded = tf.pad(given, [[0, 0], ...padding, [0, 0]] as [number, number][]);
    return swapPhases(padded, padded.shape, rates);
  };
  const apart = interleave(outer, outSizes, [0, 0]);
  const [ofInput, ofFilter] = GRADIENT_KERNELS[kernelName];
  const run = (name: string, inputs: tf.NamedTensorMap, attrs: object): tf.Tensor =>
    tf.engine().runKernel(name, inputs, {...PLAIN, ...attrs}) as tf.Tensor;
  return {
    x() {
      const inputShape = [apart.shape[0], inSizes[0] / rates[0], inSizes[1] / rates[1], inShape[3]];
      const padded = swapPhases(run(ofInput, {dy: apart, filter}, {inputShape}), sized(inShape, inSizes), rates, true);
      const dx = tf.slice(padded, [0, ...before, 0], inShape);
      return isChannelsFirst ? tf.transpose(dx, [0, 3, 1, 2]) : dx;
    },
    filter: () => run(ofFilter, {x: interleave(image, inSizes, before), dy: apart}, {filterShape}),
  };
}

const registered = new WeakSet<tf.GradConfig>();

/** For rates or strides, given as one number or one for each axis. */
export function exceedsOne(values: unknown): boolean {
  return [values].flat().some(value => Number(value) > 1);
}

/** Extends the stock gradients. It may be called again, since importing tfjs later registers them anew. */
export function registerDilatedGradients(): void {
  for (const kernelName of Object.keys(GRADIENT_KERNELS)) {
    const stock = tf.getGradient(kernelName);
    if (!stock || registered.has(stock)) continue;
    const config: tf.GradConfig = {
      ...stock,
      gradFunc: (dy, saved, attrs) =>
        exceedsOne(attrs.dilations) && !exceedsOne(attrs.strides)
          ? gradientsOf(kernelName, dy as tf.Tensor, saved, attrs as unknown as tf.Conv2DAttrs)
          : stock.gradFunc(dy, saved, attrs),
    };
    tf.unregisterGradient(kernelName);
    tf.registerGradient(config);
    registered.add(config);
  }
}

/** Never run. Its `setupFunc` is how tfjs tells of a backend's start, which comes after a program's imports. */
const HOOK = 'QuantOpsDilatedGradients';

export function keepDilatedGradients(): void {
  registerDilatedGradients();
  for (const backendName of ['cpu', 'wasm', 'webgl', 'webgpu']) {
    if (!tf.getKernel(HOOK, backendName))
      tf.registerKernel({kernelName: HOOK, backendName, kernelFunc: () => [], setupFunc: registerDilatedGradients});
  }
}
