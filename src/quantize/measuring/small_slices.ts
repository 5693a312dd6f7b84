// Finds in a value the slices that are far smaller than the rest, as scores are beside boxes in pixels.
import {sizeOf} from '../../../kernels/shared/kernel_spec.js';
import type {Plain} from '../../samples/plain.js';

/** All that is small is this many times smaller than all that is not. */
const LEAST_GAP = 8;

/** A longer axis lists places, not quantities. */
const LONGEST_AXIS = 512;

export interface Slices {
  axis: number;
  /** For each index along it. */
  members: boolean[];
}

/** Picks the elements of those slices, in a value of this shape. */
export function inSlices({axis, members}: Slices, shape: number[]): (index: number) => boolean {
  const inner = sizeOf(shape.slice(axis + 1));
  return index => members[Math.floor(index / inner) % members.length];
}

function sizesAlong(samples: Plain[], axis: number): number[] {
  const squares = new Float64Array(samples[0].shape[axis]);
  for (const {shape, values} of samples) {
    const inner = sizeOf(shape.slice(axis + 1));
    for (let i = 0; i < values.length; i++) squares[Math.floor(i / inner) % squares.length] += values[i] ** 2;
  }
  return Array.from(squares, Math.sqrt);
}

/** The slices below the first wide gap from the top, on the axis where that is widest. */
export function smallSlicesOf(samples: Plain[]): Slices | undefined {
  let found: Slices | undefined;
  let widest = LEAST_GAP;
  samples[0].shape.forEach((length, axis) => {
    if (length > LONGEST_AXIS || samples.some(({shape}) => shape[axis] !== length)) return;
    const sizes = sizesAlong(samples, axis);
    const sorted = sizes.filter(size => size > 0).sort((a, b) => b - a);
    const cut = sorted.findIndex((size, i) => sorted[i - 1] >= LEAST_GAP * size);
    if (cut < 0 || sorted[cut - 1] / sorted[cut] < widest) return;
    widest = sorted[cut - 1] / sorted[cut];
    found = {axis, members: sizes.map(size => size <= sorted[cut])};
  });
  return found;
}
