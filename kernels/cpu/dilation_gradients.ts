import type {DilationGradientInput, DilationPlan} from '../shared/dilation.js';
import {allocate, type HostTensor, type Values} from '../shared/kernel_spec.js';
import {searchWindows} from './dilation.js';

// Both gradients add in TensorFlow's order, so even their float sums have its bits.

type Inputs = Record<DilationGradientInput, HostTensor>;

/** Element `i` of a row credits `totals[first + starts[i] + offsets[winners[i]]]`. */
interface Places {
  starts: Int32Array;
  offsets: Int32Array;
  channels: number;
}

/** `fallback` gives the total that an element with no winner credits. One outside `totals` credits nothing. */
function credit(
  {starts, offsets, channels}: Places,
  first: number,
  winners: Int32Array,
  dy: Values,
  totals: Values,
  fallback: (i: number) => number,
): void {
  const count = winners.length;
  let i = 0;
  // Four different channels never share a total, so their sums need not wait for one another.
  for (; channels >= 4 && i + 4 <= count; i += 4) {
    if (((winners[i] - 1) | (winners[i + 1] - 1) | (winners[i + 2] - 1) | (winners[i + 3] - 1)) < 0) break;
    const a = (first + starts[i] + offsets[winners[i]]) | 0;
    const b = (first + starts[i + 1] + offsets[winners[i + 1]]) | 0;
    const c = (first + starts[i + 2] + offsets[winners[i + 2]]) | 0;
    const d = (first + starts[i + 3] + offsets[winners[i + 3]]) | 0;
    const sumA = totals[a] + dy[i];
    const sumB = totals[b] + dy[i + 1];
    const sumC = totals[c] + dy[i + 2];
    const sumD = totals[d] + dy[i + 3];
    totals[a] = sumA;
    totals[b] = sumB;
    totals[c] = sumC;
    totals[d] = sumD;
  }
  for (; i < count; i++) totals[winners[i] > 0 ? (first + starts[i] + offsets[winners[i]]) | 0 : fallback(i)] += dy[i];
}

function placesOf(
  {rows, columns, channels}: DilationPlan,
  startOfColumn: (column: number) => number,
  offsetOfTap: (tap: number) => number,
): Places {
  const starts = new Int32Array(columns.outSize * channels);
  for (let column = 0, i = 0; column < columns.outSize; column++) {
    for (let channel = 0, start = startOfColumn(column); channel < channels; channel++) starts[i++] = start + channel;
  }
  const offsets = Int32Array.from({length: rows.taps * columns.taps + 1}, (_, winner) => offsetOfTap(winner - 1));
  return {starts, offsets, channels};
}

export function dilationInputGradient(inputs: Inputs, plan: DilationPlan, search = searchWindows): Values[] {
  const {rows, columns, channels} = plan;
  const rowLength = columns.inSize * channels;
  const places = placesOf(
    plan,
    column => (column * columns.stride - columns.padBefore) * channels,
    tap => Math.floor(tap / columns.taps) * rows.rate * rowLength + (tap % columns.taps) * columns.rate * channels,
  );
  // Filling claims each page at once. Adding to a fresh one faults twice, for the read and for the write.
  const dx = allocate(inputs.dy.dtype, inputs.x.values.length).fill(0);
  search(inputs, plan, (outRowIndex, _, winners) => {
    const dy = inputs.dy.values.subarray(outRowIndex * winners.length);
    const image = Math.floor(outRowIndex / rows.outSize) * rows.inSize * rowLength;
    const top = (outRowIndex % rows.outSize) * rows.stride - rows.padBefore;
    // With no winner, TensorFlow credits the window's first pixel inside the image.
    credit(places, (image + top * rowLength) | 0, winners, dy, dx, i => {
      const row = Math.max(top, 0);
      const inRow = Math.max(places.starts[i], i % channels);
      return row < rows.inSize && inRow < rowLength ? image + row * rowLength + inRow : -1;
    });
  });
  return [dx];
}

/** With no winner, TensorFlow credits the first tap. */
export function dilationFilterGradient(inputs: Inputs, plan: DilationPlan, search = searchWindows): Values[] {
  const places = placesOf(
    plan,
    () => 0,
    tap => tap * plan.channels,
  );
  const dFilter = allocate(inputs.dy.dtype, inputs.filter.values.length);
  search(inputs, plan, (outRowIndex, _, winners) =>
    credit(
      places,
      0,
      winners,
      inputs.dy.values.subarray(outRowIndex * winners.length),
      dFilter,
      i => i % plan.channels,
    ),
  );
  return [dFilter];
}
