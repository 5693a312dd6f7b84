import {dispose, Tensor} from '@tensorflow/tfjs-core';

/** One tensor for each input of the model, in order or by name; or `{xs}` of those, as `fitDataset` takes. */
export type Batch = Tensor | Tensor[] | Record<string, Tensor> | {xs: Tensor | Tensor[] | Record<string, Tensor>};

/** A batched `tf.data.Dataset`, which this package does not import. */
interface Dataset {
  iterator(): Promise<{next(): Promise<IteratorResult<unknown>>}>;
}

/** Samples to be cut into batches, batches one after another, or a batched `tf.data.Dataset`. A batch is a tensor for each input, in order or by name. */
export type SampleData = Batch | Iterable<Batch> | AsyncIterable<Batch> | Dataset;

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
