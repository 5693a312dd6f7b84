// The stock shader that transposes three or more axes stores floats. For integers it does not compile, and leaves
// zeros. Reductions, sums along an axis and ArgMax call it directly, so it is mended where the backend runs it.
import type {WebGPUBackend} from '@tensorflow/tfjs-backend-webgpu';
import {engine, getKernel, registerKernel} from '@tensorflow/tfjs-core';

/** Never run. Its `setupFunc` is how tfjs tells of a backend's start. */
const HOOK = 'QuantOpsTransposeOfIntegers';

const mended = new WeakSet<object>();

function mend(backend: WebGPUBackend): void {
  if (mended.has(backend)) return;
  mended.add(backend);
  const stockRun = backend.runWebGPUProgram;
  backend.runWebGPUProgram = (shader, inputs, ...rest) => {
    if (shader.shaderKey.startsWith('transpose_') && inputs[0].dtype !== 'float32') {
      const code = shader.getUserCode().replace('setOutputAtIndex(', 'setOutputAtIndexI32(');
      shader.getUserCode = () => code;
    }
    return stockRun.call(backend, shader, inputs, ...rest);
  };
}

export function mendTranspose(backendName: string): void {
  const setupFunc = (backend: object): void => mend(backend as WebGPUBackend);
  if (!getKernel(HOOK, backendName)) registerKernel({kernelName: HOOK, backendName, kernelFunc: () => [], setupFunc});
  const started = engine().registry[backendName];
  if (started) setupFunc(started);
}
