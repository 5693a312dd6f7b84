// Cuts the user's data into the batches that a layers model takes.
import {dispose, slice, Tensor} from '@tensorflow/tfjs-core';
import type {LayersModel} from '@tensorflow/tfjs-layers';
import {fail, show} from '../../kernels/shared/checks.js';
import {batchesIn, type SampleData} from './batches.js';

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

/** Yields each batch, and disposes those that it cut. */
export async function* batchesOf(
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
