import type {BackendWasm} from '@tensorflow/tfjs-backend-wasm';
import * as tf from '@tensorflow/tfjs-core';
import type {ReadInputs} from '../host/register.js';
import {registerDepthwiseGradient, registerFilterGradient, registerInputGradient} from './gradients/register.js';
import {mendFusedMatMul} from './wasm_fused_mat_mul.js';
import {speedUpGather} from './wasm_gather.js';
import {mendPrelu} from './wasm_prelu.js';
import {mendSamePadding} from './wasm_same_padding.js';
import {registerTile} from './wasm_tile.js';

/** The backend lacks three gradients of convolutions, and its fourth is a plain loop. Each other file names its fault. */
export function changeStockWasm(backendName: string, readHeap: ReadInputs<BackendWasm>): void {
  registerInputGradient(backendName);
  registerFilterGradient(backendName);
  registerDepthwiseGradient(tf.DepthwiseConv2dNativeBackpropInput, backendName, readHeap);
  registerDepthwiseGradient(tf.DepthwiseConv2dNativeBackpropFilter, backendName, readHeap);
  registerTile(backendName);
  speedUpGather(backendName);
  mendSamePadding(backendName);
  mendPrelu(backendName);
  mendFusedMatMul(backendName);
}
