// Imported after the backends and before the plugin, to keep the kernels that it replaces under other names.
import * as tf from '@tensorflow/tfjs';

for (const backend of ['wasm', 'webgl', 'webgpu']) {
  for (const name of ['Dilation2D', 'Dilation2DBackpropInput', 'Dilation2DBackpropFilter', 'DepthToSpace']) {
    const kernel = tf.getKernel(name, backend);
    if (kernel) tf.registerKernel({...kernel, kernelName: `Stock${name}`});
  }
}

const REPLACED_ON_CPU = [tf.Conv2DBackpropFilter, tf.DepthwiseConv2dNativeBackpropFilter];
const stockOnCpu = REPLACED_ON_CPU.map(name => tf.getKernel(name, 'cpu'));

/** Runs `work` with the cpu backend's own gradients of convolutions. */
export function withStockGradients<T>(work: () => T): T {
  const install = (kernels: tf.KernelConfig[]): void => {
    for (const kernel of kernels) {
      tf.unregisterKernel(kernel.kernelName, 'cpu');
      tf.registerKernel(kernel);
    }
  };
  const ours = REPLACED_ON_CPU.map(name => tf.getKernel(name, 'cpu'));
  install(stockOnCpu);
  try {
    return work();
  } finally {
    install(ours);
  }
}
