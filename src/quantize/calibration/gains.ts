// The two rules by which a group's channels are scaled.
import {ofChannel} from '../../../kernels/shared/quantization.js';
import type {Graph} from '../../model/graph.js';
import {forEachWeight, isDepthwise, kernelOf} from '../analysis/clusters.js';
import type {GainRule} from './equalize.js';
import type {Statistics} from './histograms.js';

/** A channel that the samples barely reach may be wide in other data. */
const LARGEST_GAIN = 32;

/** How far the ranges are evened: before depthwise products alone, whose weights lose nothing by it, and otherwise. */
const BEFORE_DEPTHWISE = 0.9;
const BEFORE_OTHERS = 0.65;

/** Smaller gains are not worth the multiplications that they can bring at the edges of a group. */
const LEAST_GAIN = 1.5;

/** The products may make little of a channel that other ops still need. */
const SMALLEST_GAIN = 0.5;
const LARGEST_WIDE_GAIN = 1024;

function largestOf(values: Float32Array): number {
  return values.reduce((most, each) => Math.max(most, each), 1e-30);
}

/** Raises each entry of `widest` to that channel's share of `whole`. */
function widen(widest: Float32Array, own: Float32Array, whole = largestOf(own)): void {
  own.forEach((each, channel) => (widest[channel] = Math.max(widest[channel], each / whole)));
}

/** Each channel's share of the largest value. */
function reachesOf(statistics: Statistics[], channels: number): Float32Array {
  const reaches = new Float32Array(channels);
  for (const {lowest, highest} of statistics)
    widen(
      reaches,
      highest.map((high, channel) => Math.max(high, -lowest[channel])),
    );
  return reaches;
}

/** For 8 bits, where values lose most: a narrow channel is scaled up. */
export function evenRanges(graph: Graph): GainRule {
  return ({channels, statistics, readers}) => {
    const weights = new Float32Array(channels);
    const mixing = readers.filter(cluster => !isDepthwise(cluster));
    for (const cluster of mixing) {
      const kernel = kernelOf(graph, cluster);
      const own = new Float32Array(channels);
      forEachWeight(cluster, (i, channel) => (own[channel] = Math.max(own[channel], Math.abs(kernel[i]))));
      widen(weights, own);
    }
    const power = mixing.length > 0 ? BEFORE_OTHERS : BEFORE_DEPTHWISE;
    const gains = reachesOf(statistics, channels).map((reach, channel) => {
      // A channel gains only as far as its weights, which shrink in turn, can spare it.
      const spare = mixing.length > 0 ? weights[channel] : 1;
      return Math.min(Math.max((spare / Math.max(reach, 1e-9)) ** power, 1), LARGEST_GAIN);
    });
    return gains.some(gain => gain > LEAST_GAIN) ? gains : undefined;
  };
}

/**
 * For 16 bits, where weights lose most: each channel is scaled by the size of the weights that read it. Those then
 * all fill their range, and a channel is clipped only where it would outweigh every other.
 */
export function evenWeights(graph: Graph): GainRule {
  return ({channels, statistics, readers}, known) => {
    const reaches = reachesOf(statistics, channels);
    // Depthwise weights have a scale for each channel anyway.
    const gains = new Float32Array(channels).fill(readers.every(isDepthwise) ? 1 : SMALLEST_GAIN);
    for (const cluster of readers) {
      const kernel = kernelOf(graph, cluster);
      const later = known.get(cluster.end.name) ?? [1];
      const squares = new Float32Array(channels);
      forEachWeight(
        cluster,
        (i, channel, feature) => (squares[channel] += (kernel[i] * ofChannel(later, feature)) ** 2),
      );
      const sizes = squares.map(Math.sqrt);
      widen(gains, sizes, largestOf(sizes.map((size, channel) => size * reaches[channel])));
    }
    const capped = gains.map(gain => Math.min(gain, LARGEST_WIDE_GAIN));
    const least = largestOf(capped) / LEAST_GAIN;
    return capped.some(gain => gain < least) ? capped : undefined;
  };
}
