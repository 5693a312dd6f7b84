// Cuts the user's data into the samples that a graph model takes, one at a time.
import type {GraphModel} from '@tensorflow/tfjs-converter';
import {Tensor} from '@tensorflow/tfjs-core';
import {fail, show} from '../../kernels/shared/checks.js';
import {batchesIn, type SampleData} from '../qat/batches.js';
import {OP} from './options.js';
import {type Feeds, plainOf} from './runner.js';

export interface Input {
  /** The signature's name for it, and its node's. */
  key: string;
  name: string;
  shape?: number[];
  dtype?: string;
}

export function inputsOf({inputs, inputNodes}: GraphModel): Input[] {
  return inputs.map(({name, shape, dtype}, i) => ({key: inputNodes[i], name, shape: shape ?? undefined, dtype}));
}

function tensorsOf(inputs: Input[], batch: unknown): Tensor[] {
  const given = (batch as {xs?: unknown} | null)?.xs ?? batch;
  const named = given as Record<string, unknown> | null;
  const list =
    given instanceof Tensor || Array.isArray(given)
      ? [given].flat()
      : inputs.map(({key, name}) => named?.[key] ?? named?.[name]);
  if (list.length !== inputs.length || !list.every(each => each instanceof Tensor))
    fail(
      OP,
      `data must be a tensor for each of the inputs ${show(inputs.map(({key}) => key))}, or an iterable of such batches`,
    );
  return list;
}

/** How many samples a batch holds. Scalars go with each, and a batch with no common first axis is one sample. */
function countOf(inputs: Input[], tensors: Tensor[]): number {
  const counts = tensors.flatMap(({shape}, i) =>
    shape.length > 0 ? [shape[0] / Math.max(1, inputs[i].shape?.[0] ?? 1)] : [],
  );
  return Number.isInteger(counts[0]) && counts.every(count => count === counts[0]) ? counts[0] : 1;
}

function checkFits({key, shape, dtype}: Input, given: Tensor, count: number): void {
  if (given.dtype !== (dtype ?? given.dtype) || given.dtype === 'string')
    fail(
      OP,
      `data for '${key}' must have dtype ${dtype === 'string' ? 'float32, int32 or bool' : dtype}, got ${given.dtype}`,
    );
  const sizes = given.shape.map((size, axis) => (axis === 0 ? size / count : size));
  const fits = shape?.length === sizes.length && shape.every((size, axis) => size < 0 || size === sizes[axis]);
  // tfjs gives a scalar's shape to an input whose rank is open.
  if (shape?.length && !fits)
    fail(
      OP,
      `data for '${key}' must have shape ${show(shape)}, with any number of samples on the first axis, got ${show(given.shape)}`,
    );
}

/** `total` is known if the data is one batch. */
export async function* samplesIn(inputs: Input[], data: SampleData): AsyncGenerator<{feeds: Feeds; total?: number}> {
  for await (const {batch, isAll} of batchesIn(data, inputs.length)) {
    const tensors = tensorsOf(inputs, batch);
    const count = countOf(inputs, tensors);
    if (count === 0) continue;
    inputs.forEach((input, i) => checkFits(input, tensors[i], count));
    const plains = await Promise.all(tensors.map(plainOf));
    const broken = plains.findIndex(({values}) => !(values as Float32Array).every(Number.isFinite));
    if (broken >= 0) fail(OP, `data for '${inputs[broken].key}' must be finite, got NaN or Infinity`);
    for (let sample = 0; sample < count; sample++) {
      const feeds: Feeds = {};
      plains.forEach(({shape, dtype, values}, i) => {
        const [first, size] = shape.length > 0 ? [sample, values.length / count] : [0, 1];
        const own = shape.map((extent, axis) => (axis === 0 ? extent / count : extent));
        feeds[inputs[i].name] = {shape: own, dtype, values: values.slice(first * size, (first + 1) * size)};
      });
      yield {feeds, total: isAll ? count : undefined};
    }
  }
}

/** A size that the strides of ordinary nets divide. */
const TRIAL_SIZE = 128;

/** Zeros, to find the shapes inside a model that came with no data. */
export function trialSample(inputs: Input[]): Feeds {
  const entries = inputs.map(({name, shape = [], dtype = 'float32'}) => {
    const sizes = shape.map((size, axis) => (size >= 0 ? size : axis === 0 ? 1 : TRIAL_SIZE));
    const length = sizes.reduce((a, b) => a * b, 1);
    return [
      name,
      {shape: sizes, dtype, values: dtype === 'float32' ? new Float32Array(length) : new Int32Array(length)},
    ];
  });
  return Object.fromEntries(entries) as Feeds;
}
