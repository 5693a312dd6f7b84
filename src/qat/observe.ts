import {keep, type Tensor, tidy} from '@tensorflow/tfjs-core';
import type {LayersModel} from '@tensorflow/tfjs-layers';
import {checkInteger, fail} from '../../kernels/shared/checks.js';
import type {FakeQuant} from '../layers/fake_quant.js';
import type {SampleData} from '../samples/batches.js';
import {batchesOf} from '../samples/layer_batches.js';

export interface BatchOptions {
  /** How many samples of a tensor run at once; 32 by default. */
  batchSize?: number;
  /** Called after each batch, and awaited. `totalBatches` is absent for a stream. Throw to stop. */
  onProgress?(progress: {batches: number; totalBatches?: number}): unknown;
}

/** Some statistics of what a quantizer was given in one batch, and the number of values they cover. */
export interface Observation {
  statistics: number[];
  count: number;
}

/** Runs the model over the data in inference mode. `watch` gives each quantizer's statistics and its output. */
export async function observe(
  op: string,
  model: LayersModel,
  quantizers: FakeQuant[],
  data: SampleData,
  {batchSize = 32, onProgress}: BatchOptions,
  watch: (quantizer: FakeQuant, x: Tensor) => [statistics: Tensor, output: Tensor],
): Promise<Map<FakeQuant, Observation[]>> {
  checkInteger(op, 'batchSize', batchSize, 1);
  const observed = new Map(quantizers.map((quantizer): [FakeQuant, Observation[]] => [quantizer, []]));
  let batches = 0;
  for await (const [inputs, totalBatches] of batchesOf(op, model, data, batchSize)) {
    if (inputs[0].shape[0] === 0) continue;
    const seen: [FakeQuant, Tensor, number][] = [];
    for (const quantizer of quantizers) {
      quantizer.interceptor = x => {
        const [statistics, output] = watch(quantizer, x);
        seen.push([quantizer, keep(statistics), x.size]);
        return output;
      };
    }
    try {
      try {
        tidy(() => void model.predictOnBatch(inputs));
      } finally {
        for (const quantizer of quantizers) quantizer.interceptor = undefined;
      }
      const values = await Promise.all(seen.map(([, statistics]) => statistics.data()));
      seen.forEach(([quantizer, , count], i) => observed.get(quantizer)!.push({statistics: [...values[i]], count}));
    } finally {
      for (const [, statistics] of seen) statistics.dispose();
    }
    batches++;
    await onProgress?.({batches, totalBatches});
  }
  if (batches === 0) fail(op, 'data holds no samples');
  return observed;
}

/** The mean of one statistic over all the values observed. */
export function meanOf(observations: Observation[], index: number): number {
  const total = observations.reduce((sum, {count}) => sum + count, 0);
  return observations.reduce((sum, {statistics, count}) => sum + statistics[index] * count, 0) / total;
}
