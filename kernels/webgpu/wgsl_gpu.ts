import type {TensorInfo} from '@tensorflow/tfjs-core';
import type {Gpu, Shader} from '../gpu/shader.js';

/** What WebGPU's own shaders need of the device. */
export interface WgslGpu extends Gpu {
  /** Runs a shader whose result depends only on `weights` and its own code, once for each tensor. */
  runOnce(weights: TensorInfo, shader: Shader): TensorInfo;
  /** `main` is WGSL that defines `invoke(index)`, and writes to `result`. */
  dispatch(shader: Shader, main: string, workgroups: number): TensorInfo;
}
