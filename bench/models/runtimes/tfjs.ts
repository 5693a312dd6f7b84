// Only the packages that a page needs to run a graph model, since start-up counts their evaluation.
import {setWasmPaths} from '@tensorflow/tfjs-backend-wasm';
import {loadGraphModel} from '@tensorflow/tfjs-converter';
import {env, setBackend, type Tensor, tensor, tidy} from '@tensorflow/tfjs-core';
import 'tfjs-quant-ops/graph';
import 'tfjs-quant-ops/wasm';
import type {Predict} from './runtime.js';

export async function start(flags: Record<string, boolean>): Promise<void> {
  for (const [flag, value] of Object.entries({...flags, WASM_HAS_MULTITHREAD_SUPPORT: false})) env().set(flag, value);
  setWasmPaths('/tfjs/');
  if (!(await setBackend('wasm'))) throw new Error('The wasm backend did not start');
}

export async function load(url: string, inputShape: number[]): Promise<Predict> {
  const model = await loadGraphModel(url);
  return input => tidy(() => (model.predict(tensor(input, inputShape)) as Tensor).dataSync<'float32'>());
}
