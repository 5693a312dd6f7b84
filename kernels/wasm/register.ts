import type {BackendWasm} from '@tensorflow/tfjs-backend-wasm';
import {type ReadInputs, registerHostKernels} from '../host/register.js';
import {hostTensor} from '../shared/kernel_spec.js';
import {mapValues} from '../shared/register.js';
import {changeStockWasm} from '../stock/wasm.js';

/** Reads inputs in place in the backend's heap. */
const readHeap: ReadInputs<BackendWasm> = (inputs, backend) => {
  // Moving a tensor in from another backend can grow the heap, which would empty the views already taken.
  for (const {dataId} of Object.values(inputs)) backend.getMemoryOffset(dataId);
  return mapValues(inputs, input => hostTensor(input, backend.typedArrayFromHeap(input)));
};

export function registerWasmKernels(backendName: string): void {
  // Its `write` copies.
  registerHostKernels<BackendWasm>(backendName, readHeap, values => values);
  changeStockWasm(backendName, readHeap);
}
