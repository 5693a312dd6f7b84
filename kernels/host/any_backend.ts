import {
  Dilation2D,
  getBackend,
  getKernel,
  type KernelBackend,
  type KernelFunc,
  registerKernel,
  type TensorInfo,
  unregisterKernel,
} from '@tensorflow/tfjs-core';
import {KERNELS} from '../catalogue.js';
import {replaceKernel} from '../shared/register.js';
import {spaceToDepthSpec} from '../shared/shuffle.js';
import {runOnHost} from './register.js';

/** Each stock GPU backend, and a method that tells its class under any name. */
export const GPU_METHODS = {webgl: 'runWebGLProgram', webgpu: 'runWebGPUProgram'};

/** Never run. It is registered for its `setupFunc`, which is how tfjs tells of a backend's start. */
const HOOK = 'QuantOpsSetup';

/** The stock name under which this package has shaders for the backend, if they were imported. */
function stockNameOf(backend: KernelBackend): string | undefined {
  // tfjs has no SpaceToDepth of its own.
  return Object.entries(GPU_METHODS).find(
    ([name, method]) => method in backend && getKernel(spaceToDepthSpec.name, name),
  )?.[0];
}

/** Kernels that look at the backend as they run. The registry supplies the shaders, so none is imported here. */
export function registerAdaptiveKernels(backendName: string): void {
  for (const kernel of KERNELS) {
    replaceKernel(kernel.spec.name, backendName, (inputs, attrs, backend) => {
      const stockName = stockNameOf(backend);
      if (!stockName) return runOnHost(kernel, inputs, kernel.spec.plan(inputs, attrs), backend);
      const call = {inputs, attrs, backend} as Parameters<KernelFunc>[0];
      return [getKernel(kernel.spec.name, stockName).kernelFunc(call)].flat() as TensorInfo[];
    });
  }
}

/**
 * Calls `register` once the backend has registered or copied its own kernels: now if it has, or else when it
 * starts. Any sooner, it would overwrite ours, and tfjs would warn of each.
 */
export function afterStockKernels(backendName: string, register: (backendName: string) => void): void {
  const dropHook = (): void => {
    if (getKernel(HOOK, backendName)) unregisterKernel(HOOK, backendName);
  };
  const setupFunc = (): void => {
    dropHook();
    register(backendName);
  };
  // tfjs splits its registry's keys at '_', so it never finds a setupFunc under a name that has one.
  if (getKernel(Dilation2D, backendName) || getBackend() === backendName || backendName.includes('_'))
    return setupFunc();
  dropHook();
  registerKernel({kernelName: HOOK, backendName, kernelFunc: () => [], setupFunc});
}

/** Whether this package's kernels are on a backend, or will be when it starts. */
export function isServed(backendName: string): boolean {
  return [spaceToDepthSpec.name, HOOK].some(kernelName => getKernel(kernelName, backendName));
}
