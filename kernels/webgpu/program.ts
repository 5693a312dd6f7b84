import type {TensorInfo} from '@tensorflow/tfjs-core';
import type {Gpu, Program} from '../gpu/program.js';

/** What WebGPU's own programs need of the device. */
export interface WgslGpu extends Gpu {
  /** Runs a program whose result depends only on `weights` and its own code, once for each tensor. */
  runOnce(weights: TensorInfo, program: Program): TensorInfo;
  /** `main` is WGSL that defines `invoke(index)`, and writes to `result`. */
  dispatch(program: Program, main: string, workgroups: number): TensorInfo;
}
