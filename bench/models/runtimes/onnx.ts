import {env, InferenceSession, Tensor} from 'onnxruntime-web/wasm';
import type {Predict} from './runtime.js';

export async function start(threads: number): Promise<void> {
  env.wasm.numThreads = threads;
  env.wasm.wasmPaths = {wasm: '/onnx/ort-wasm-simd-threaded.wasm'};
}

export async function load(url: string, inputShape: number[]): Promise<Predict> {
  const session = await InferenceSession.create(url, {executionProviders: ['wasm'], graphOptimizationLevel: 'all'});
  return async input => {
    const outputs = await session.run({[session.inputNames[0]]: new Tensor('float32', input, inputShape)});
    return outputs[session.outputNames[0]].data as Float32Array;
  };
}
