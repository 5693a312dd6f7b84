// Imported after the backends and before the package, to keep their kernels under other names.
import * as tf from '@tensorflow/tfjs';
import {CALLS} from './calls.js';

export function stockNameOf(kernel: string): string {
  return `Stock${kernel}`;
}

for (const backend of ['cpu', 'wasm', 'webgl', 'webgpu']) {
  for (const name of new Set(CALLS.map(({kernel}) => kernel))) {
    const kernel = tf.getKernel(name, backend);
    if (kernel) tf.registerKernel({...kernel, kernelName: stockNameOf(name)});
  }
}
