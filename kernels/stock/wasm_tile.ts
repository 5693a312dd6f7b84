// The gradient of a batch normalization tiles a vector to the size of a batch. The stock kernel works out the
// place of each value, which takes a third of a training step.
import type {BackendWasm} from '@tensorflow/tfjs-backend-wasm';
import {Tile, type TileAttrs} from '@tensorflow/tfjs-core';
import {fail} from '../shared/checks.js';
import {sizeOf, type Values} from '../shared/kernel_spec.js';
import {replaceKernel} from '../shared/register.js';

/** `values` starts with the input. From the last axis to the first, each block moves to its place and is repeated. */
function tileInPlace(values: Values, shape: number[], reps: number[]): void {
  let inner = 1;
  for (let axis = shape.length - 1; axis >= 0; axis--) {
    const block = shape[axis] * inner;
    inner = block * reps[axis];
    if (reps[axis] === 1) continue;
    for (let i = sizeOf(shape.slice(0, axis)) - 1; i >= 0; i--) {
      const first = i * inner;
      values.copyWithin(first, i * block, (i + 1) * block);
      for (let done = block; done < inner; done *= 2)
        values.copyWithin(first + done, first, first + Math.min(done, inner - done));
    }
  }
}

export function registerTile(backendName: string): void {
  replaceKernel<BackendWasm>(Tile, backendName, ({x}, attrs, backend) => {
    const {reps} = attrs as TileAttrs;
    if (x.dtype === 'string' || x.dtype === 'complex64')
      fail('tile', `the wasm backend cannot tile ${x.dtype} tensors`);
    // Moving x in from another backend can grow the heap, so no view is taken before that.
    backend.getMemoryOffset(x.dataId);
    const result = backend.makeOutput(
      x.shape.map((size, axis) => size * reps[axis]),
      x.dtype,
    );
    if (sizeOf(result.shape) > 0) {
      const values = backend.typedArrayFromHeap(result);
      values.set(backend.typedArrayFromHeap(x));
      tileInPlace(values, x.shape, reps);
    }
    return [result];
  });
}
