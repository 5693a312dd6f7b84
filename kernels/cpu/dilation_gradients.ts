import type {DilationGradientInput, DilationPlan} from '../shared/dilation.js';
import {allocate, type HostTensor, type Values} from '../shared/kernel_spec.js';
import {searchWindows} from './dilation.js';

// Both gradients add in TensorFlow's order, so even their float sums have its bits.

export function dilationInputGradient(
  inputs: Record<DilationGradientInput, HostTensor>,
  plan: DilationPlan,
  search = searchWindows,
): Values[] {
  const {rows, columns, channels} = plan;
  const dy = inputs.dy.values;
  const dx = allocate(inputs.dy.dtype, inputs.x.values.length);
  const rowLength = columns.inSize * channels;
  const offsetOfWinner = Float64Array.from(
    {length: rows.taps * columns.taps + 1},
    (_, winner) =>
      Math.floor((winner - 1) / columns.taps) * rows.rate * rowLength +
      ((winner - 1) % columns.taps) * columns.rate * channels,
  );
  search(inputs, plan, (outRowIndex, _, winners) => {
    const image = Math.floor(outRowIndex / rows.outSize) * rows.inSize * rowLength;
    const top = (outRowIndex % rows.outSize) * rows.stride - rows.padBefore;
    const dyRow = outRowIndex * winners.length;
    for (let out = 0, left = -columns.padBefore; out < winners.length; left += columns.stride) {
      const corner = image + top * rowLength + left * channels;
      for (let channel = 0; channel < channels; channel++, out++) {
        const winner = winners[out];
        if (winner > 0) {
          dx[corner + offsetOfWinner[winner] + channel] += dy[dyRow + out];
        } else if (Math.max(top, 0) < rows.inSize && Math.max(left, 0) < columns.inSize) {
          // With no winner, TensorFlow credits the window's first pixel inside the image.
          dx[image + Math.max(top, 0) * rowLength + Math.max(left, 0) * channels + channel] += dy[dyRow + out];
        }
      }
    }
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
