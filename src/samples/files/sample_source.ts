import {dispose, type Tensor} from '@tensorflow/tfjs-core';

/** Samples from files. Each batch has a tensor for each input, and is disposed when the next is asked for. */
export interface SampleSource {
  batches: AsyncIterable<Tensor[]>;
  /** Of the samples, where that is known before they are read. */
  count?: number;
  warnings: string[];
}

export async function* oneAtATime<T>(
  items: T[],
  read: (item: T) => Tensor[] | Promise<Tensor[]>,
): AsyncGenerator<Tensor[]> {
  for (const item of items) {
    const batch = await read(item);
    try {
      yield batch;
    } finally {
      dispose(batch);
    }
  }
}

/** The first few names, for a message. */
export function someOf(names: string[]): string {
  const more = names.length > 5 ? ` and ${names.length - 5} more` : '';
  return `${names.slice(0, 5).join(', ')}${more}`;
}
