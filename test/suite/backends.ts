import * as tf from '@tensorflow/tfjs';
import type {Context} from './case.js';

export async function onCpu<T>({target}: Context, work: () => Promise<T>) {
  await tf.setBackend('cpu');
  try {
    return await work();
  } finally {
    await tf.setBackend(target.backend);
  }
}

/** Shapes are read synchronously, which software WebGPU cannot do. So it forwards small tensors, as by default. */
export async function withShapesOnHost<T>({target}: Context, {modelTopology}, work: () => T | Promise<T>) {
  const readsShapes = modelTopology.node.some(({op}) => op === 'Shape');
  if (target.backend !== 'webgpu' || !readsShapes) return work();
  tf.env().set('WEBGPU_CPU_FORWARD', true);
  try {
    return await work();
  } finally {
    tf.env().set('WEBGPU_CPU_FORWARD', false);
  }
}

export async function onLoops<T>(work: () => Promise<T>) {
  const before = tf.env().getBool('QUANT_OPS_SIMD');
  tf.env().set('QUANT_OPS_SIMD', false);
  return work().finally(() => tf.env().set('QUANT_OPS_SIMD', before));
}

/** For a graph with no control flow, tfjs advises `execute`. */
export async function executeAsync(model: tf.GraphModel, inputs, names?: string[]) {
  const {warn} = console;
  console.warn = text => text.includes('model.execute() instead') || warn(text);
  return model.executeAsync(inputs, names).finally(() => (console.warn = warn));
}
