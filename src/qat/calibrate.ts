import {tensor2d, tidy} from '@tensorflow/tfjs-core';
import type {LayersModel} from '@tensorflow/tfjs-layers';
import {fail} from '../../kernels/shared/checks.js';
import {statisticsOf} from '../layers/range_statistics.js';
import type {SampleData} from '../samples/batches.js';
import {type BatchOptions, meanOf, observe} from './observe.js';
import {layerGraph, quantizersOf} from '../layers/layer_graph.js';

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
    statisticsOf(x, {withMoments: true}),
    x,
  ]);
  for (const [{name}, observations] of observed) {
    if (!Number.isFinite(meanOf(observations, 3)))
      fail(OP, `data must give finite activations, but '${name}' met NaN or Infinity`);
  }
  tidy(() => {
    for (const [quantizer, observations] of observed) {
      const reaches = [0, 1].map(end => observations.reduce((far, {statistics}) => Math.max(far, statistics[end]), 0));
      quantizer.follow(tensor2d([...reaches, meanOf(observations, 2), meanOf(observations, 3)], [4, 1]));
    }
  });
}
