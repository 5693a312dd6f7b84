// Rounds a product's weights, and corrects its bias for the shift that this causes.
import {clamp} from '../../../kernels/shared/float32.js';
import {ofChannel} from '../../../kernels/shared/quantization.js';
import type {Product} from '../../model/float_products.js';
import type {Graph} from '../../model/graph.js';
import {roundBalanced} from './balanced_rounding.js';
import {forEachWeight, isDepthwise, kernelOf, type ProductCluster} from '../analysis/clusters.js';
import type {Statistics} from '../calibration/histograms.js';

/** Below 8 bits, a channel's range is tried at these shares of its largest weight. */
const SHARES = [1, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3];

/** What each channel of a product's input and of its result is multiplied by. */
export interface Gains {
  input: ArrayLike<number>;
  output: ArrayLike<number>;
}

export interface RoundedKernel {
  levels: Int8Array | Int16Array;
  scales: Float32Array;
  biases: number[];
  /** The root mean square of what rounding changes, over that of the weights. */
  error: number;
  /** What it adds to each weight, without the gains, and less the part that the new biases make up for. */
  centredChanges(): Float32Array;
}

function scalesOf(weights: Float32Array, features: number, top: number): Float32Array {
  const limits = new Float32Array(features);
  for (let i = 0; i < weights.length; i++) limits[i % features] = Math.max(limits[i % features], Math.abs(weights[i]));
  const scales = limits.map(limit => Math.max(limit / top, 1e-12));
  if (top >= 127) return scales;
  const errors = SHARES.map(share => {
    const sums = new Float64Array(features);
    weights.forEach((weight, i) => {
      const step = scales[i % features] * share;
      sums[i % features] += (Math.min(Math.round(Math.abs(weight) / step), top) * step - Math.abs(weight)) ** 2;
    });
    return sums;
  });
  return scales.map((scale, feature) => {
    const own = errors.map(sums => sums[feature]);
    return scale * SHARES[own.indexOf(Math.min(...own))];
  });
}

/** Runs are slow for a depthwise window. Up to this many bits, a feature gives up those with which it would need them. */
export const BITS_IN_ONE_RUN = 14;

function fitOneRun(weights: Float32Array, scales: Float32Array): void {
  const features = scales.length;
  // The positive weights of each feature, and then the negative ones. Either may meet the largest unsigned level.
  const totals = new Float64Array(2 * features);
  weights.forEach((weight, i) => (totals[(i % features) + (weight < 0 ? features : 0)] += Math.abs(weight)));
  const room = Math.max(2 ** 15 - 1 - weights.length / features, 2 ** 14);
  totals.forEach((total, i) => (scales[i % features] = Math.max(scales[i % features], total / room)));
}

function levelsOf(
  {shape, spreads}: Pick<Product, 'shape' | 'spreads'>,
  weights: Float32Array,
  scales: Float32Array,
  top: number,
): RoundedKernel['levels'] {
  const features = scales.length;
  const steps = new Float32Array(weights.length / features);
  // The taps of a transposed convolution go to different pixels, so each stands alone.
  const channels = spreads.some(spread => spread > 1) ? steps.length : shape[shape.length - 2];
  const levels = top > 127 ? new Int16Array(weights.length) : new Int8Array(weights.length);
  for (let feature = 0; feature < features; feature++) {
    for (let row = 0; row < steps.length; row++)
      steps[row] = clamp(weights[row * features + feature] / scales[feature], -top, top);
    roundBalanced(steps, channels).forEach((level, row) => (levels[row * features + feature] = level));
  }
  return levels;
}

/** For a matrix that no samples tell of. */
export function roundMatrix(
  weights: Float32Array,
  shape: number[],
  bits: number,
): Pick<RoundedKernel, 'levels' | 'scales' | 'error'> {
  const top = 2 ** (bits - 1) - 1;
  const scales = scalesOf(weights, shape[1], top);
  const levels = levelsOf({shape, spreads: []}, weights, scales, top);
  const lost = weights.reduce((sum, weight, i) => sum + (levels[i] * scales[i % shape[1]] - weight) ** 2, 0);
  return {levels, scales, error: Math.sqrt(lost / weights.reduce((sum, weight) => sum + weight ** 2, 0)) || 0};
}

export function roundKernel(
  graph: Graph,
  cluster: ProductCluster,
  bits: number,
  gains: Gains,
  input?: Statistics,
): RoundedKernel {
  const {product} = cluster.chain;
  const biases = [...cluster.chain.biases];
  const weights = kernelOf(graph, cluster);
  const gainOf = (channel: number, feature: number): number =>
    ofChannel(gains.output, feature) / ofChannel(gains.input, channel);
  const scaled = new Float32Array(weights.length);
  forEachWeight(cluster, (i, channel, feature) => (scaled[i] = weights[i] * gainOf(channel, feature)));
  const top = 2 ** (bits - 1) - 1;
  const scales = scalesOf(scaled, biases.length, top);
  if (bits > 8 && bits <= BITS_IN_ONE_RUN && isDepthwise(cluster)) fitOneRun(scaled, scales);

  const levels = levelsOf(product, scaled, scales, top);
  const changes = new Float32Array(weights.length);
  // Between spread values a tap meets zeros.
  const share = 1 / product.spreads.reduce((a, b) => a * b, 1);
  const means = Float64Array.from(
    {length: product.groups * product.shape[product.shape.length - 2]},
    (_, channel) => (input?.meanOf(channel) ?? 0) * share,
  );
  let lost = 0;
  let size = 0;
  forEachWeight(cluster, (i, channel, feature) => {
    changes[i] = (levels[i] * scales[feature]) / gainOf(channel, feature) - weights[i];
    biases[feature] -= changes[i] * means[channel];
    lost += changes[i] ** 2;
    size += weights[i] ** 2;
  });
  const centredChanges = (): Float32Array => {
    const norms = new Float64Array(biases.length);
    const centred = changes.slice();
    forEachWeight(cluster, (_, channel, feature) => (norms[feature] += means[channel] ** 2));
    forEachWeight(cluster, (i, channel, feature) => {
      centred[i] += ((biases[feature] - cluster.chain.biases[feature]) * means[channel]) / norms[feature] || 0;
    });
    return centred;
  };
  return {levels, scales, biases, centredChanges, error: size > 0 ? Math.sqrt(lost / size) : 0};
}
