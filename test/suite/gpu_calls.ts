import * as tf from '@tensorflow/tfjs';

/** Counts what `work` reads back and compiles, by watching the WebGL context or the WebGPU device itself. */
export function countGpuCalls(work: () => void) {
  const {gpgpu, device} = tf.backend();
  const watched = gpgpu
    ? [
        [gpgpu.gl, 'readPixels', 'reads'],
        [gpgpu.gl, 'compileShader', 'compiles'],
      ]
    : [
        [GPUBuffer.prototype, 'mapAsync', 'reads'],
        [GPUCanvasContext.prototype, 'getCurrentTexture', 'reads'],
        [device, 'createShaderModule', 'compiles'],
      ];
  const calls = {reads: 0, compiles: 0};
  const restore = watched.map(([owner, method, kind]) => {
    const original = owner[method];
    owner[method] = function (...args) {
      calls[kind]++;
      return original.apply(this, args);
    };
    return () => (owner[method] = original);
  });
  try {
    work();
  } finally {
    restore.forEach(undo => undo());
  }
  return calls;
}
