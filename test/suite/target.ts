import * as tf from '@tensorflow/tfjs';

/** Where the suite runs, and how exact that place can be. */
export interface Target {
  name: string;
  backend: string;
  flags: Record<string, boolean | number>;
  /** `gpu`: sums may be reordered, and zeros may lose their sign. */
  precision: 'host' | 'gpu';
  /** int32 tensors live in float32 textures. */
  floatIntegers?: boolean;
  /** Runs only every nth case. */
  every?: number;
  /** A pattern for the names of cases that run whatever `every` is. */
  always?: string;
  /** A pattern for the names of the only cases that run. */
  only?: string;
}

export const LOOPS: Target = {name: 'loops', backend: 'cpu', flags: {QUANT_OPS_SIMD: false}, precision: 'host'};
export const SIMD: Target = {name: 'SIMD', backend: 'cpu', flags: {QUANT_OPS_SIMD: true}, precision: 'host'};
export const WASM: Target = {name: 'wasm', backend: 'wasm', flags: {QUANT_OPS_SIMD: true}, precision: 'host'};
export const WEBGL: Target = {
  name: 'WebGL',
  backend: 'webgl',
  flags: {WEBGL_VERSION: 2, WEBGL_CPU_FORWARD: false},
  precision: 'gpu',
  floatIntegers: true,
};
export const WEBGPU: Target = {name: 'WebGPU', backend: 'webgpu', flags: {WEBGPU_CPU_FORWARD: false}, precision: 'gpu'};

export async function activate({backend, flags}: Target) {
  for (const [flag, value] of Object.entries(flags)) tf.env().set(flag, value);
  if (!(await tf.setBackend(backend))) throw new Error(`the ${backend} backend did not start`);
}
