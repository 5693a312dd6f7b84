import {INT32_MIN} from '../shared/checks.js';
import type {DilationInput, DilationPlan} from '../shared/dilation.js';
import {FLOAT32_LOWEST} from '../shared/float32.js';
import {allocate, type HostTensor, sizeOf, type Values} from '../shared/kernel_spec.js';

/**
 * Takes one output row of a search, the rows in order. For each element, `best` is the largest
 * candidate, and `winners` is 1 + the row-major index of the first tap to reach it, or 0 if none did.
 */
export type RowVisitor = (outRowIndex: number, best: Values, winners: Int32Array) => void;

export type WindowSearch = (inputs: Record<DilationInput, HostTensor>, plan: DilationPlan, visit: RowVisitor) => void;

export const searchWindows: WindowSearch = (inputs, {batch, rows, columns, channels, integer}, visit) => {
  const x = inputs.x.values;
  const filter = inputs.filter.values;
  const best = allocate(integer ? 'int32' : 'float32', columns.outSize * channels);
  const winners = new Int32Array(best.length);

  const tryTap = (inRowIndex: number, tap: number): void => {
    const firstColumn = (tap % columns.taps) * columns.rate - columns.padBefore;
    for (let outColumn = 0; outColumn < columns.outSize; outColumn++) {
      const column = firstColumn + outColumn * columns.stride;
      if (column < 0 || column >= columns.inSize) continue;
      const pixel = (inRowIndex * columns.inSize + column) * channels;
      for (let channel = 0, out = outColumn * channels; channel < channels; channel++, out++) {
        const sum = x[pixel + channel] + filter[tap * channels + channel];
        const candidate = integer ? sum | 0 : Math.fround(sum);
        if (candidate > best[out]) {
          best[out] = candidate;
          winners[out] = tap + 1;
        }
      }
    }
  };

  for (let image = 0; image < batch; image++) {
    for (let outRow = 0; outRow < rows.outSize; outRow++) {
      best.fill(integer ? INT32_MIN : FLOAT32_LOWEST);
      winners.fill(0);
      for (let tap = 0; tap < rows.taps * columns.taps; tap++) {
        const row = outRow * rows.stride + Math.floor(tap / columns.taps) * rows.rate - rows.padBefore;
        if (row >= 0 && row < rows.inSize) tryTap(image * rows.inSize + row, tap);
      }
      visit(image * rows.outSize + outRow, best, winners);
    }
  }
};

export function dilation(
  inputs: Record<DilationInput, HostTensor>,
  plan: DilationPlan,
  search = searchWindows,
): Values[] {
  const [{shape, dtype}] = plan.outputs;
  const result = allocate(dtype, sizeOf(shape));
  search(inputs, plan, (outRowIndex, best) => result.set(best, outRowIndex * best.length));
  return [result];
}
