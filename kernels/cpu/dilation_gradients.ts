import type {DilationGradientInput, DilationPlan} from '../shared/dilation.js';
import {allocate, type HostTensor, type Values} from '../shared/kernel_spec.js';
import {searchWindows} from './dilation.js';

// Both gradients add in TensorFlow's order, so even their float sums have its bits.

/**
 * Turns one row's winners into the indices in x that they credit, or -1. `offsets` gives each tap's
 * place from the window's corner.
 */
function locateWinners(
  {rows, columns, channels}: DilationPlan,
  outRowIndex: number,
  winners: Int32Array,
  offsets: Int32Array,
): void {
  const rowLength = columns.inSize * channels;
  const image = Math.floor(outRowIndex / rows.outSize) * rows.inSize * rowLength;
  const top = (outRowIndex % rows.outSize) * rows.stride - rows.padBefore;
  for (let out = 0, left = -columns.padBefore; out < winners.length; left += columns.stride) {
    const corner = (image + top * rowLength + left * channels - out) | 0;
    for (const end = out + channels; out < end; out++) {
      const winner = winners[out];
      if (winner > 0) {
        winners[out] = corner + offsets[winner - 1] + out;
      } else {
        // With no winner, TensorFlow credits the window's first pixel inside the image.
        const [row, column] = [Math.max(top, 0), Math.max(left, 0)];
        const inside = row < rows.inSize && column < columns.inSize;
        winners[out] = inside ? image + row * rowLength + column * channels + (out % channels) : -1;
      }
    }
  }
}

/** A loop of its own, so that no store waits for its address to be worked out. */
function addAt(indices: Int32Array, terms: Values, totals: Values): void {
  for (let i = 0; i < indices.length; i++) {
    const index = indices[i];
    if (index >= 0) totals[index] += terms[i];
  }
}

export function dilationInputGradient(
  inputs: Record<DilationGradientInput, HostTensor>,
  plan: DilationPlan,
  search = searchWindows,
): Values[] {
  const {rows, columns, channels} = plan;
  // Filling claims each page at once. Adding to a fresh one faults twice, for the read and for the write.
  const dx = allocate(inputs.dy.dtype, inputs.x.values.length).fill(0);
  const offsets = Int32Array.from(
    {length: rows.taps * columns.taps},
    (_, tap) =>
      (Math.floor(tap / columns.taps) * rows.rate * columns.inSize + (tap % columns.taps) * columns.rate) * channels,
  );
  search(inputs, plan, (outRowIndex, _, winners) => {
    locateWinners(plan, outRowIndex, winners, offsets);
    addAt(winners, inputs.dy.values.subarray(outRowIndex * winners.length), dx);
  });
  return [dx];
}

export function dilationFilterGradient(
  inputs: Record<DilationGradientInput, HostTensor>,
  plan: DilationPlan,
  search = searchWindows,
): Values[] {
  const {channels} = plan;
  const dy = inputs.dy.values;
  const dFilter = allocate(inputs.dy.dtype, inputs.filter.values.length);
  search(inputs, plan, (outRowIndex, _, winners) => {
    const dyRow = outRowIndex * winners.length;
    for (let out = 0; out < winners.length;) {
      // With no winner, TensorFlow credits the first tap.
      for (let channel = 0; channel < channels; channel++, out++)
        dFilter[Math.max(winners[out] - 1, 0) * channels + channel] += dy[dyRow + out];
    }
  });
  return [dFilter];
}
