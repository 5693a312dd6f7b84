// Cutting a sound into frames is a gather of long rows. The stock kernel works out the place of each value, which
// takes a quarter of YAMNet's time.
import type {BackendWasm} from '@tensorflow/tfjs-backend-wasm';
import {GatherV2, type GatherV2Attrs, type TensorInfo} from '@tensorflow/tfjs-core';
import {sizeOf} from '../shared/kernel_spec.js';
import {wrapKernel} from '../shared/register.js';

/** A copy of fewer values costs more than the stock loop. */
const SHORTEST_ROW = 4;

export function speedUpGather(backendName: string): void {
  wrapKernel(GatherV2, backendName, (call, stock) => {
    const {x, indices} = call.inputs as Record<string, TensorInfo>;
    const {axis: given, batchDims} = call.attrs as unknown as GatherV2Attrs;
    const backend = call.backend as BackendWasm;
    const axis = given < 0 ? given + x.shape.length : given;
    const rows = x.shape[axis];
    const width = sizeOf(x.shape.slice(axis + 1));
    const isPlain = !batchDims && /float32|int32/.test(x.dtype) && indices.dtype === 'int32';
    if (!isPlain || !rows || width < SHORTEST_ROW) return stock(call);
    const picks = backend.readSync(indices.dataId) as Int32Array;
    if (!picks.every(row => row >= 0 && row < rows)) return stock(call);

    // Moving x in from another backend can grow the heap, so no view is taken before that.
    const from = backend.getMemoryOffset(x.dataId);
    const outer = x.shape.slice(0, axis);
    const result = backend.makeOutput([...outer, ...indices.shape, ...x.shape.slice(axis + 1)], x.dtype);
    const heap = new Uint8Array(backend.typedArrayFromHeap(result).buffer);
    const bytes = 4 * width;
    let to = backend.getMemoryOffset(result.dataId);
    for (let table = 0; table < sizeOf(outer); table++) {
      for (const row of picks) {
        const start = from + (table * rows + row) * bytes;
        heap.copyWithin(to, start, start + bytes);
        to += bytes;
      }
    }
    return result;
  });
}
