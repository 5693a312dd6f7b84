import type {TensorInfo} from '@tensorflow/tfjs-core';
import {shuffle as unpackedShuffle, viewOffset} from '../gpu/gather.js';
import type {ShufflePlan} from '../shared/shuffle.js';
import type {PackedGpu} from './packed_gpu.js';
import {packedLayout} from './samplers.js';

/**
 * Keeps a packed input packed. Where values move in pairs, as with an even number of channels,
 * each half of a texel is half of another.
 */
export function shuffle(inputs: Record<'x', TensorInfo>, plan: ShufflePlan, gpu: PackedGpu): TensorInfo[] {
  const {view, outputs} = plan;
  const from = packedLayout(inputs.x.shape);
  const to = packedLayout(outputs[0].shape);
  const run = view.strides[view.strides.length - 1] === 1 ? view.extents[view.extents.length - 1] : 1;
  if (!gpu.isPacked(inputs.x)) return unpackedShuffle(inputs, plan, gpu);
  // An even number of rows also spares the arithmetic for the padding after each matrix.
  if ([run, from.rows, from.columns, to.rows, to.columns].some(size => size % 2))
    return unpackedShuffle(inputs, plan, gpu);
  const code = `${viewOffset('sourceOf', view)}
    vec2 pairAt(int index) {
      int source = sourceOf(index);
      int row = source / ${from.columns};
      vec4 texel = xTexel((row / 2) * ${from.texelColumns} + (source - row * ${from.columns}) / 2);
      return (row & 1) == 0 ? texel.xy : texel.zw;
    }
    vec4 computeTexel(int texel) {
      int first = 2 * (texel + (texel / ${to.texelColumns}) * ${to.texelColumns});
      return vec4(pairAt(first), pairAt(first + ${to.columns}));
    }`;
  return [gpu.runPacked({inputs, output: outputs[0], code})];
}
