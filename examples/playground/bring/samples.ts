import * as tf from '@tensorflow/tfjs';
import {readArrays} from './arrays.js';
import {checkSize, isPicture, namesOf} from './files.js';
import type {Port, QuantizeSettings} from './messages.js';
import {readPictures} from './pictures.js';

/** A size that the strides of ordinary nets divide. */
const TRIAL_SIZE = 128;

export interface Samples {
  /** Each gives a batch, with a tensor for each input. The caller disposes of it. */
  readers: (() => Promise<tf.Tensor[]>)[];
  count?: number;
}

export async function readSamples(settings: QuantizeSettings, inputs: Port[]): Promise<Samples | undefined> {
  const {samples: files, inputRange = inputs[0]?.range ?? [[0], [1]]} = settings;
  if (files.length === 0) return undefined;
  checkSize(files);
  if (files.every(isPicture)) return {readers: readPictures(files, inputs, inputRange), count: files.length};
  if (files.length > 1) throw new Error(`Give pictures or one array file as samples, not ${namesOf(files)}.`);
  const batches = await readArrays(files[0], inputs);
  const readers = batches.map(batch => async () => batch.map(tensor => tensor.clone()));
  return {readers, count: batches.length === 1 ? batches[0][0].shape[0] : undefined};
}

/** As `quantizeGraphModel` takes them. */
export async function* streamOf({readers}: Samples): AsyncGenerator<tf.Tensor[]> {
  for (const read of readers) {
    const batch = await read();
    try {
      yield batch;
    } finally {
      tf.dispose(batch);
    }
  }
}

function zerosFor({shape = [], dtype}: Port): tf.Tensor {
  const sizes = shape.map((size, axis) => {
    if (size >= 0) return size;
    return axis === 0 ? 1 : TRIAL_SIZE;
  });
  return tf.zeros(sizes, dtype as tf.DataType);
}

/** The first sample, or else zeros. `count` is how many samples the quantizer found in all. */
export async function sampleToTime(inputs: Port[], samples: Samples | undefined, count: number): Promise<tf.Tensor[]> {
  if (!samples) return inputs.map(zerosFor);
  const batch = await samples.readers[0]();
  const isOneSample = count <= samples.readers.length;
  return batch.map((tensor, i) => {
    const {shape = []} = inputs[i];
    if (tensor.rank > shape.length && shape.length > 0) return tensor.gather(0);
    return isOneSample || tensor.rank === 0 ? tensor : tensor.slice(0, Math.max(shape[0] ?? 1, 1));
  });
}
