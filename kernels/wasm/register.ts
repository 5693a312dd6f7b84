import type {BackendWasm} from '@tensorflow/tfjs-backend-wasm';
import * as tf from '@tensorflow/tfjs-core';
import {type ReadInputs, registerHostKernels} from '../host/register.js';
import {hostTensor} from '../shared/kernel_spec.js';
import {mapValues} from '../shared/register.js';
import {registerDepthwiseGradient, registerFilterGradient, registerInputGradient} from '../training/register.js';
import {mendFusedMatMul} from './fused_mat_mul.js';
import {mendPrelu} from './prelu.js';
import {mendSamePadding} from './same_padding.js';
import {registerTile} from './tile.js';

/** Reads inputs in place in the backend's heap. */
const readHeap: ReadInputs<BackendWasm> = (inputs, backend) => {
  // Moving a tensor in from another backend can grow the heap, which would empty the views already taken.
  for (const {dataId} of Object.values(inputs)) backend.getMemoryOffset(dataId);
  return mapValues(inputs, input => hostTensor(input, backend.typedArrayFromHeap(input)));
};

/** The host kernels, and the gradients of convolutions: the backend lacks three, and its fourth is a plain loop. */
export function registerWasmKernels(backendName: string): void {
  // Its `write` copies.
  registerHostKernels<BackendWasm>(backendName, readHeap, values => values);
  registerInputGradient(backendName);
  registerFilterGradient(backendName);
  registerDepthwiseGradient(tf.DepthwiseConv2dNativeBackpropInput, backendName, readHeap);
  registerDepthwiseGradient(tf.DepthwiseConv2dNativeBackpropFilter, backendName, readHeap);
  registerTile(backendName);
  mendSamePadding(backendName);
  mendPrelu(backendName);
  mendFusedMatMul(backendName);
}
