// Only the packages that a page needs to run a graph model, since start-up counts their evaluation.
import {setThreadsCount, setWasmPaths} from '@tensorflow/tfjs-backend-wasm';
import {type GraphModel, loadGraphModel} from '@tensorflow/tfjs-converter';
import {env, setBackend, type Tensor, tensor, tidy} from '@tensorflow/tfjs-core';
import type {Predict} from './runtime.js';

/** The threads are those of the stock float kernels. */
export async function start(threads: number, flags: Record<string, boolean>): Promise<void> {
  for (const [flag, value] of Object.entries(flags)) env().set(flag, value);
  if (threads === 1) env().set('WASM_HAS_MULTITHREAD_SUPPORT', false);
  else setThreadsCount(threads);
  setWasmPaths('/tfjs/');
  if (!(await setBackend('wasm'))) throw new Error('The wasm backend did not start');
}

export function predictWith(model: GraphModel, inputShape: number[]): Predict {
  return input => {
    // The values stay out of `tidy`, which would search them one by one for tensors.
    const output = tidy(() => model.predict(tensor(input, inputShape)) as Tensor);
    const values = output.dataSync<'float32'>();
    output.dispose();
    return values;
  };
}

export async function load(url: string, inputShape: number[]): Promise<Predict> {
  return predictWith(await loadGraphModel(url), inputShape);
}
