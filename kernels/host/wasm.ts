import type {BackendWasm} from '@tensorflow/tfjs-backend-wasm';
import {hostTensor} from '../shared/kernel_spec.js';
import {mapValues} from '../shared/register.js';
import {registerHostKernels} from './register.js';

/** The host kernels, reading their inputs in place in the backend's heap. */
export function registerWasmKernels(backendName: string): void {
  registerHostKernels<BackendWasm>(backendName, (inputs, backend) => {
    // Moving a tensor in from another backend can grow the heap, which would empty the views already taken.
    for (const {dataId} of Object.values(inputs)) backend.getMemoryOffset(dataId);
    return mapValues(inputs, input => hostTensor(input, backend.typedArrayFromHeap(input)));
  });
}
