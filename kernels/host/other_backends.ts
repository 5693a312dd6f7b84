import {afterStockKernels, GPU_METHODS, isServed, registerAdaptiveKernels} from './any_backend.js';
import {fail} from '../shared/checks.js';

/**
 * Registers every kernel on a backend that has no entry point, before or after the backend itself is registered.
 * A WebGL or WebGPU backend under another name runs the shaders if their entry point is imported, and any other
 * backend runs the host kernels.
 *
 * ```js
 * registerBackendKernels('custom-webgl');
 * ```
 */
export function registerBackendKernels(backendName: string): void {
  if (typeof backendName !== 'string' || backendName === '') {
    const given = backendName === '' ? 'an empty string' : typeof backendName;
    fail('registerBackendKernels', `backendName must be a backend's name, such as tf.getBackend() gives, got ${given}`);
  }
  // The adaptive kernels call the ones under these names, so they must not take their place.
  if (!Object.keys(GPU_METHODS).includes(backendName)) afterStockKernels(backendName, registerAdaptiveKernels);
  else if (!isServed(backendName)) {
    fail('registerBackendKernels', `'${backendName}' has an entry point: import 'tfjs-quant-ops/${backendName}'`);
  }
}
