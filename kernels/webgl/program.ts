import type {TensorInfo} from '@tensorflow/tfjs-core';
import type {Gpu, Program} from '../gpu/program.js';

/** What WebGL's packed programs need of the device. */
export interface PackedGpu extends Gpu {
  /**
   * Runs on packed textures. `code` defines `vec4 computeTexel(int texel)`, and may read an input
   * by whole texels too, with `xTexel(texel)`. It chooses with `selectLanes(no, yes, which)`, never `mix`.
   */
  runPacked(program: Program): TensorInfo;
  /** Runs an ordinary program on packed textures. For a small output of rank 2 or less, that beats repacking. */
  runAsPacked(program: Program): TensorInfo;
  isPacked(tensor: TensorInfo): boolean;
}
