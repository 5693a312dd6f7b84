// Imported before the plugin, to keep the kernels that it replaces under other names.
import * as tf from '@tensorflow/tfjs';
import '@tensorflow/tfjs-backend-webgpu';

for (const backend of ['webgl', 'webgpu']) {
  for (const name of ['Dilation2D', 'DepthToSpace'])
    tf.registerKernel({...tf.getKernel(name, backend), kernelName: `Stock${name}`});
}
