import {concat, scalar, stack, tensor1d, tidy} from '@tensorflow/tfjs-core';
import type {LayersModel} from '@tensorflow/tfjs-layers';
import {fail} from '../../kernels/shared/checks.js';
import {extremes, moments} from '../layers/range_statistics.js';
import {type BatchOptions, meanOf, observe, type SampleData} from './batches.js';
import {layerGraph, quantizersOf} from './layer_graph.js';

const OP = 'calibrate';

/**
 * Sets a quantized model's activation ranges from sample data, without training. Frozen ranges stay.
 * No range changes unless all of the data ran.
 *
 * ```js
 * await calibrate(quantized, images, {onProgress: ({batches}) => console.log(batches)});
 * ```
 */
export async function calibrate(model: LayersModel, data: SampleData, options: BatchOptions = {}): Promise<void> {
  const quantizers = quantizersOf(OP, layerGraph(OP, model)).filter(({frozen, hasRange}) => !frozen || !hasRange);
  const observed = await observe(OP, model, quantizers, data, options, (_, x) => [
    concat([extremes(x), stack(moments(x))]),
    x,
  ]);
  for (const [{name}, observations] of observed) {
    if (!Number.isFinite(meanOf(observations, 3)))
      fail(OP, `data must give finite activations, but '${name}' met NaN or Infinity`);
  }
  tidy(() => {
    for (const [quantizer, observations] of observed) {
      const min = observations.reduce((lowest, {statistics}) => Math.min(lowest, statistics[0]), 0);
      const max = observations.reduce((highest, {statistics}) => Math.max(highest, statistics[1]), 0);
      quantizer.setRange(
        quantizer.rangeFor(tensor1d([min, max]), () => [2, 3].map(index => scalar(meanOf(observations, index)))),
      );
    }
  });
}
