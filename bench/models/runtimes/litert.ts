import {loadAndCompile, loadLiteRt, Tensor} from '@litertjs/core';
import type {Predict} from './runtime.js';

let numThreads = 1;

/** Loads the build with XNNPACK and relaxed SIMD, and with threads only if they are asked for. */
export async function start(threads: number): Promise<void> {
  numThreads = threads;
  // Otherwise it waits for a WebGPU device that it will not use, which is slow on a software renderer.
  Reflect.deleteProperty(Navigator.prototype, 'gpu');
  await loadLiteRt('/litert/', {threads: threads > 1});
}

export async function load(url: string, inputShape: number[]): Promise<Predict> {
  const model = await loadAndCompile(url, {accelerator: 'wasm', cpuOptions: {numThreads}});
  return async values => {
    const input = new Tensor(values as Float32Array<ArrayBuffer>, inputShape);
    const [output] = await model.run(input);
    const result = output.toTypedArray() as Float32Array;
    input.delete();
    output.delete();
    return result;
  };
}
