import type {TensorInfo} from '@tensorflow/tfjs-core';
import type {Gpu, Shader} from '../gpu/shader.js';

/** What WebGL's packed shaders need of the device. */
export interface PackedGpu extends Gpu {
  /**
   * Runs on packed textures. `code` defines `vec4 computeTexel(int texel)`, and may read an input
   * by whole texels too, with `xTexel(texel)`. It chooses with `selectLanes(no, yes, which)`, never `mix`.
   */
  runPacked(shader: Shader): TensorInfo;
  /** Runs an ordinary shader on packed textures. For a small output of rank 2 or less, that beats repacking. */
  runAsPacked(shader: Shader): TensorInfo;
  isPacked(tensor: TensorInfo): boolean;
}
