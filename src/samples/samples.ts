// Cuts the user's data into the samples that a graph model takes, one at a time.
import {Tensor} from '@tensorflow/tfjs-core';
import {fail, show} from '../../kernels/shared/checks.js';
import {mapValues} from '../../kernels/shared/register.js';
import {sizeOf} from '../../kernels/shared/kernel_spec.js';
import {batchesIn, type SampleData} from './batches.js';
import {fitsInput, type Input, isStacked} from './inputs.js';
import {type Feeds, type Plain, plainOf} from './plain.js';

/** Whether a model treats two rows of its inputs' first axis as it treats each alone. */
export type BatchTest = (rows: [Feeds, Feeds], together: Feeds) => Promise<boolean>;

function tensorsOf(op: string, inputs: Input[], batch: unknown): Tensor[] {
  const given = (batch as {xs?: unknown} | null)?.xs ?? batch;
  const named = given as Record<string, unknown> | null;
  const list =
    given instanceof Tensor || Array.isArray(given)
      ? [given].flat()
      : inputs.map(({key, name}) => named?.[key] ?? named?.[name]);
  if (list.length !== inputs.length || !list.every(each => each instanceof Tensor))
    fail(
      op,
      `data must be a tensor for each of the inputs ${show(inputs.map(({key}) => key))}, or an iterable of such batches`,
    );
  return list;
}

/** How many samples a tensor holds, if its first axis counts them. */
export function countIn(input: Input, shape: number[]): number {
  return isStacked(input, shape) ? shape[0] : shape[0] / Math.max(1, input.shape?.[0] ?? 1);
}

/** Scalars go with each sample, and a batch with no common first axis is one sample. */
function countOf(inputs: Input[], tensors: Tensor[]): number {
  const counts = tensors.flatMap(({shape}, i) => (shape.length > 0 ? [countIn(inputs[i], shape)] : []));
  return Number.isInteger(counts[0]) && counts.every(count => count === counts[0]) ? counts[0] : 1;
}

/** The shape of one of `count` samples. */
export function sampleShapeOf(input: Input, shape: number[], count: number): number[] {
  if (isStacked(input, shape) && shape[0] === count) return shape.slice(1);
  return shape.map((size, axis) => (axis === 0 ? size / count : size));
}

function checkFits(op: string, input: Input, given: Tensor, count: number): void {
  const {key, shape, dtype = given.dtype} = input;
  if (given.dtype !== dtype) fail(op, `data for '${key}' must have dtype ${dtype}, got ${given.dtype}`);
  if (!fitsInput(input, sampleShapeOf(input, given.shape, count)))
    fail(
      op,
      `data for '${key}' must have shape ${show(shape)}, with any number of samples on the first axis, got ${show(given.shape)}`,
    );
}

/** `length` of a batch's `count` samples, from `first` on. */
function cut(input: Input, whole: Plain, count: number, first: number, length = 1): Plain {
  if (whole.shape.length === 0) return whole;
  const [size, ...others] = sampleShapeOf(input, whole.shape, count);
  const shape = [size * length, ...others];
  const begin = (first * sizeOf(whole.shape)) / count;
  const end = begin + sizeOf(shape);
  return {shape, dtype: whole.dtype, values: whole.values.slice(begin, end), texts: whole.texts?.slice(begin, end)};
}

/** An open first axis may count samples, or be the length of one, as in a sound. Any other layout tells which. */
function isAmbiguous(inputs: Input[], tensors: Tensor[]): boolean {
  return inputs.every((input, i) => !isStacked(input, tensors[i].shape) && (input.shape?.[0] ?? -1) < 0);
}

/** `total` is known if the data is one batch. `op` starts each error. */
export async function* samplesIn(
  op: string,
  inputs: Input[],
  data: SampleData,
  isBatched: BatchTest,
): AsyncGenerator<{feeds: Feeds; total?: number}> {
  const byName = Object.fromEntries(inputs.map((input, i) => [input.name, i]));
  let hasBatchAxis: boolean | undefined;
  for await (const {batch, isAll} of batchesIn(data, inputs.length)) {
    const tensors = tensorsOf(op, inputs, batch);
    let count = countOf(inputs, tensors);
    if (count === 0) continue;
    inputs.forEach((input, i) => checkFits(op, input, tensors[i], count));
    const plains = await Promise.all(tensors.map(plainOf));
    const broken = plains.findIndex(({values}) => !(values as Float32Array).every(Number.isFinite));
    if (broken >= 0) fail(op, `data for '${inputs[broken].key}' must be finite, got NaN or Infinity`);

    const feedsOf = (first: number, length?: number): Feeds =>
      mapValues(byName, i => cut(inputs[i], plains[i], count, first, length));
    if (count > 1 && isAmbiguous(inputs, tensors)) {
      hasBatchAxis ??= await isBatched([feedsOf(0), feedsOf(1)], feedsOf(0, 2));
      if (!hasBatchAxis) count = 1;
    }
    for (let sample = 0; sample < count; sample++) yield {feeds: feedsOf(sample), total: isAll ? count : undefined};
  }
}
