import {dispose, keep, slice, Tensor, tidy} from '@tensorflow/tfjs-core';
import type {LayersModel} from '@tensorflow/tfjs-layers';
import {checkInteger, fail, show} from '../../kernels/shared/checks.js';
import type {FakeQuant} from '../layers/fake_quant.js';

/** One tensor for each input of the model, in order or by name; or `{xs}` of those, as `fitDataset` takes. */
export type Batch = Tensor | Tensor[] | Record<string, Tensor> | {xs: Tensor | Tensor[] | Record<string, Tensor>};

/** Samples to be cut into batches, batches one after another, or a batched `tf.data.Dataset`. */
export type SampleData =
  Batch | Iterable<Batch> | AsyncIterable<Batch> | {iterator(): Promise<{next(): Promise<IteratorResult<unknown>>}>};

export interface BatchOptions {
  /** How many samples of a tensor run at once; 32 by default. */
  batchSize?: number;
  /** Called after each batch, and awaited. `totalBatches` is absent for a stream. Throw to stop. */
  onProgress?(progress: {batches: number; totalBatches?: number}): unknown;
}

function inputsOf(op: string, model: LayersModel, batch: unknown): Tensor[] {
  const given = (batch as {xs?: unknown} | null)?.xs ?? batch;
  const inputs: unknown[] =
    given instanceof Tensor
      ? [given]
      : Array.isArray(given)
        ? given
        : model.inputs.map(({sourceLayer}) => (given as Record<string, unknown> | null)?.[sourceLayer.name]);
  if (inputs.length !== model.inputs.length || !inputs.every(input => input instanceof Tensor)) {
    fail(
      op,
      `data must be a tensor for each of the model's ${model.inputs.length} inputs, or an iterable of such batches`,
    );
  }
  model.inputs.forEach(({shape}, i) => {
    const found = inputs[i].shape;
    if (
      found.length !== shape.length ||
      found[0] !== inputs[0].shape[0] ||
      shape.some((size, axis) => axis > 0 && size !== null && size !== found[axis])
    ) {
      fail(op, `data must have shape ${show(shape)}, got ${show(found)}`);
    }
  });
  return inputs;
}

/** Each batch that the data holds. `isAll` is set if it is no stream. What a dataset hands over is disposed. */
export async function* batchesIn(data: SampleData, inputs: number): AsyncGenerator<{batch: unknown; isAll?: boolean}> {
  const source = Object(data) as Partial<
    Iterable<Batch> & AsyncIterable<Batch> & {iterator(): Promise<AsyncIterator<Tensor>>}
  >;
  const isOneInputList = Array.isArray(data) && inputs > 1 && data[0] instanceof Tensor;
  if (typeof source.iterator === 'function') {
    const iterator = await source.iterator();
    for (let next = await iterator.next(); !next.done; next = await iterator.next()) {
      try {
        yield {batch: next.value};
      } finally {
        dispose(next.value);
      }
    }
  } else if (!isOneInputList && (source[Symbol.iterator] || source[Symbol.asyncIterator])) {
    for await (const batch of data as AsyncIterable<Batch>) yield {batch};
  } else {
    yield {batch: data, isAll: true};
  }
}

/** Yields each batch, and disposes those that it cut. */
async function* batchesOf(
  op: string,
  model: LayersModel,
  data: SampleData,
  batchSize: number,
): AsyncGenerator<[inputs: Tensor[], total?: number]> {
  for await (const {batch: given, isAll} of batchesIn(data, model.inputs.length)) {
    const inputs = inputsOf(op, model, given);
    if (!isAll) yield [inputs, Array.isArray(data) ? data.length : undefined];
    const samples = isAll ? inputs[0].shape[0] : 0;
    for (let first = 0; first < samples; first += batchSize) {
      const batch = inputs.map(input => slice(input, first, Math.min(batchSize, samples - first)));
      try {
        yield [batch, Math.ceil(samples / batchSize)];
      } finally {
        dispose(batch);
      }
    }
  }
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
