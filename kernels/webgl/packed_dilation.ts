import type {TensorInfo} from '@tensorflow/tfjs-core';
import {dilation as unpackedDilation, LOWEST_FLOAT} from '../gpu/dilation.js';
import type {DilationInput, DilationPlan} from '../shared/dilation.js';
import type {Window} from '../shared/window.js';
import type {PackedGpu} from './packed_gpu.js';

/** A row of the filter is unrolled, so a wider one would make the shader slow to compile. */
const WIDEST_FILTER = 32;

/** The taps of one filter row, for two neighbouring outputs. Each texel is fetched once, however many taps read it. */
function unrolledRow({inSize, taps, stride, rate, padBefore}: Window, channelPairs: number): string {
  const lines = new Set<string>();
  const half = (name: string, first: string, offset: number): string => {
    const texel = Math.floor(offset / 2);
    const variable = `${name}${texel < 0 ? `Less${-texel}` : texel}`;
    lines.add(`vec4 ${variable} = ${name}Texel(max(${first} + (${texel * channelPairs}), 0));`);
    return `${variable}.${offset % 2 ? 'zw' : 'xy'}`;
  };
  for (let tap = 0; tap < taps; tap++) {
    const offsets = [0, stride].map(shift => shift + tap * rate - padBefore);
    const values = offsets.map(offset => half('x', 'xFirst', offset));
    const weights = half('weights', 'weightsFirst', tap);
    const inside = offsets.map(offset => `uint(left + (${offset})) < ${inSize}u`);
    lines.add(`best = larger(best, vec4(${values}) + ${weights}.xyxy, bvec2(${inside}));`);
  }
  return [...lines].join('\n');
}

export function dilation(inputs: Record<DilationInput, TensorInfo>, plan: DilationPlan, gpu: PackedGpu): TensorInfo[] {
  const {rows, columns, channels} = plan;
  if (inputs.x.dtype !== 'float32' || columns.taps > WIDEST_FILTER) return unpackedDilation(inputs, plan, gpu);
  const channelPairs = Math.ceil(channels / 2);
  const outPairs = Math.ceil(columns.outSize / 2);
  const code = `
    vec4 larger(vec4 best, vec4 candidate, bvec2 inside) {
      return selectLanes(best, selectLanes(best, candidate, greaterThan(candidate, best)), inside.xxyy);
    }
    vec4 computeTexel(int texel) {
      int place = texel / ${channelPairs};
      int channelPair = texel - place * ${channelPairs};
      int line = place / ${outPairs};
      int inPair = (place - line * ${outPairs}) * ${columns.stride};
      int image = line / ${rows.outSize};
      int top = (line - image * ${rows.outSize}) * ${rows.stride} - ${rows.padBefore};
      int left = inPair * 2;
      vec4 best = vec4(${LOWEST_FLOAT});
      for (int i = 0; i < ${rows.taps}; i++) {
        int row = top + i * ${rows.rate};
        if (row < 0 || row >= ${rows.inSize}) continue;
        int xFirst = ((image * ${rows.inSize} + row) * ${Math.ceil(columns.inSize / 2)} + inPair) * ${channelPairs} + channelPair;
        int weightsFirst = i * ${Math.ceil(columns.taps / 2) * channelPairs} + channelPair;
        ${unrolledRow(columns, channelPairs)}
      }
      return best;
    }`;
  return [gpu.runPacked({inputs: {x: inputs.x, weights: inputs.filter}, output: plan.outputs[0], code})];
}
