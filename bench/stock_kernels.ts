// Imported after the backends and before the plugin, to keep the kernels that it replaces under other names.
import * as tf from '@tensorflow/tfjs';

for (const backend of ['wasm', 'webgl', 'webgpu']) {
  for (const name of ['Dilation2D', 'Dilation2DBackpropInput', 'Dilation2DBackpropFilter', 'DepthToSpace']) {
    const kernel = tf.getKernel(name, backend);
    if (kernel) tf.registerKernel({...kernel, kernelName: `Stock${name}`});
  }
}
