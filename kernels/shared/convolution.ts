import {checkInteger, checkRank, fail, output, show} from './checks.js';
import {type Contraction, hybridSpec, type SpreadWindow, staticSpec} from './contraction.js';
import {POINT} from './dot.js';
import type {Shaped} from './kernel_spec.js';
import {stridedView, type StridedView, stridesOf, transposedView} from './strided_view.js';
import {dilatedSize, type Padding, paddingPerAxis, perAxis, planWindow} from './window.js';

/** Which axis of each tensor plays which part: TensorFlow's `dimension_numbers`, in camelCase. */
export interface DimensionNumbers {
  inputBatchDimension: number;
  inputFeatureDimension: number;
  inputSpatialDimensions: number[];
  kernelInputFeatureDimension: number;
  kernelOutputFeatureDimension: number;
  kernelSpatialDimensions: number[];
  outputBatchDimension: number;
  outputFeatureDimension: number;
  outputSpatialDimensions: number[];
}

/** Strides and dilations are one number, or one for each spatial axis. They default to 1. */
export interface ConvolutionOptions {
  /** 1 by default. */
  strides?: number | number[];
  /** `'valid'` (the default), `'same'`, or a [before, after] pair for each spatial axis. */
  pad?: 'same' | 'valid' | [number, number][];
  /** Spreads the values of lhs apart, as in a transposed convolution. */
  lhsDilation?: number | number[];
  /** Spreads the taps of rhs apart, as in an atrous convolution. */
  rhsDilation?: number | number[];
  /** As many groups as lhs has channels make the convolution depthwise. */
  featureGroupCount?: number;
  /** 1 by default. Time and memory grow with it. */
  batchGroupCount?: number;
  /** Defaults to tfjs's layout: lhs [batch, ...spatial, in] and rhs [...spatial, in / groups, out]. */
  dimensionNumbers?: DimensionNumbers;
}

/** Each tensor's axes, in the order of `Contraction`. */
function axisOrders(
  op: string,
  rank: number,
  numbers?: DimensionNumbers,
): Record<'input' | 'kernel' | 'output', number[]> {
  const inOrder = Array.from({length: rank}, (_, axis) => axis);
  if (numbers === undefined) return {input: inOrder, kernel: inOrder, output: inOrder};
  if (typeof numbers !== 'object' || numbers === null)
    fail(op, `dimensionNumbers must be an object, got ${show(numbers)}`);
  const orders = {
    input: [numbers.inputBatchDimension, numbers.inputSpatialDimensions, numbers.inputFeatureDimension].flat(),
    kernel: [
      numbers.kernelSpatialDimensions,
      numbers.kernelInputFeatureDimension,
      numbers.kernelOutputFeatureDimension,
    ].flat(),
    output: [numbers.outputBatchDimension, numbers.outputSpatialDimensions, numbers.outputFeatureDimension].flat(),
  };
  for (const [tensor, order] of Object.entries(orders)) {
    if (order.length !== rank || !inOrder.every(axis => order.includes(axis))) {
      fail(op, `dimensionNumbers must name each of the ${tensor}'s ${rank} axes once, got ${show(order)}`);
    }
  }
  return orders;
}

function checkDivides(op: string, name: string, count: number, size: number, what: string): void {
  checkInteger(op, name, count, 1);
  if (size % count !== 0) fail(op, `${name} must divide the ${size} ${what}, got ${count}`);
}

/**
 * Kernels know nothing of batch groups: they convolve every image with every feature, and this
 * view keeps each group's features from that group's images, in the output's axis order.
 */
function outputViewOf(resultShape: number[], order: number[], batchGroups: number): StridedView {
  const last = order.length - 1;
  const strides = stridesOf(resultShape);
  const images = resultShape[0] / batchGroups;
  const features = resultShape[last] / batchGroups;
  const axes = resultShape.flatMap((_, axis) => {
    const source = order.indexOf(axis);
    if (source === last)
      return [
        [batchGroups, images * strides[0] + features],
        [features, 1],
      ];
    return [[source === 0 ? images : resultShape[source], strides[source]]];
  });
  return stridedView(
    axes.map(([extent]) => extent),
    axes.map(([, stride]) => stride),
  );
}

/** `paddings` takes the place of `options.pad`, and may differ from axis to axis. */
export function planConvolution(
  op: string,
  lhs: Shaped,
  rhs: Shaped,
  {options}: {options: ConvolutionOptions},
  paddings?: Padding[],
): Contraction {
  const rank = lhs.shape.length;
  if (rank !== 3 && rank !== 4) {
    fail(op, `lhs must have rank 3 or 4 (1 or 2 spatial dimensions), got rank ${rank} (shape ${show(lhs.shape)})`);
  }
  checkRank(op, 'rhs', rhs, rank);
  const orders = axisOrders(op, rank, options.dimensionNumbers);
  const image = orders.input.map(axis => lhs.shape[axis]);
  const kernel = orders.kernel.map(axis => rhs.shape[axis]);
  const batch = image[0];
  const channels = image[rank - 1];
  const features = kernel[rank - 1];

  const {featureGroupCount: groups = 1, batchGroupCount: batchGroups = 1} = options;
  checkDivides(op, 'featureGroupCount', groups, channels, 'channels of lhs');
  checkDivides(op, 'featureGroupCount', groups, features, 'output channels of rhs');
  checkDivides(op, 'batchGroupCount', batchGroups, batch, 'images of lhs');
  checkDivides(op, 'batchGroupCount', batchGroups, features, 'output channels of rhs');
  if (kernel[rank - 2] !== channels / groups) {
    fail(
      op,
      `rhs must have ${channels / groups} input channels (${channels} in lhs over featureGroupCount ${groups}), got ${kernel[rank - 2]} (shape ${show(rhs.shape)})`,
    );
  }
  if (kernel.slice(0, -2).includes(0)) fail(op, `rhs must have a window of at least 1, got shape ${show(rhs.shape)}`);

  const strides = perAxis(op, 'strides', options.strides ?? 1, rank - 2);
  const spreads = perAxis(op, 'lhsDilation', options.lhsDilation ?? 1, rank - 2);
  const rates = perAxis(op, 'rhsDilation', options.rhsDilation ?? 1, rank - 2);
  const windows = (paddings ?? paddingPerAxis(op, options.pad ?? 'valid', rank - 2)).map(
    (padding, axis): SpreadWindow => {
      const inSize = image[axis + 1];
      const spread = spreads[axis];
      return Object.assign(
        planWindow(op, dilatedSize(inSize, spread), kernel[axis], strides[axis], rates[axis], padding),
        {inSize, spread},
      );
    },
  );

  const resultShape = output(op, [batch, ...windows.map(window => window.outSize), features], 'int32').shape;
  const outputShape = resultShape.map((_, axis) => resultShape[orders.output.indexOf(axis)]);
  outputShape[orders.output[0]] /= batchGroups;
  return {
    batch,
    // A 1-D signal runs down the rows, which kernels split into bands.
    rows: windows[0],
    columns: windows[1] ?? POINT,
    channels,
    features,
    groups,
    lhsView: transposedView(lhs.shape, orders.input),
    rhsView: transposedView(rhs.shape, orders.kernel),
    outputView: outputViewOf(resultShape, orders.output, batchGroups),
    outputShape,
    rhsFeatureAxis: orders.kernel[rank - 1],
    outputFeatureAxis: orders.output[rank - 1],
  };
}

export const convolutionSpec = staticSpec('UniformQuantizedConvolution', planConvolution, false);
export const convolutionHybridSpec = hybridSpec('UniformQuantizedConvolutionHybrid', planConvolution);
