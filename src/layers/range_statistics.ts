import {
  abs,
  add,
  div,
  max,
  maximum,
  mean,
  min,
  minimum,
  mul,
  neg,
  square,
  stack,
  type Tensor,
} from '@tensorflow/tfjs-core';

/** No range is narrower, so none collapses and no scale is 0. */
export const SMALLEST_RANGE = 1e-6;

/** From this width on, steps are fine enough that a range simply covers its data. */
const COVERING_BITS = 6;

/**
 * With few bits, clipping the tails costs less than coarse steps. The best end lies at about this
 * many times mean(x^2) / mean(|x|), a size that the zeros after a ReLU do not change. The rule is
 * a straight line between the least-squares clips of Gaussian and of Laplace data.
 */
function clipFactor(magnitudeBits: number): number {
  return 0.65 * magnitudeBits + 0.5;
}

export function clips(bits: number): boolean {
  return bits < COVERING_BITS;
}

/** mean(x^2) and mean(|x|), over some axes or all. */
export function moments(x: Tensor, axes?: number[]): [Tensor, Tensor] {
  return [mean(square(x), axes), mean(abs(x), axes)];
}

function clipOf([squares, sizes]: Tensor[], magnitudeBits: number): Tensor {
  return mul(div(squares, add(sizes, 1e-30)), clipFactor(magnitudeBits));
}

/** Each output channel's symmetric range, as its upper end. `kernel` is [inputs, channels]. */
export function weightLimits(kernel: Tensor, bits: number): Tensor {
  const largest = max(abs(kernel), 0);
  return clips(bits) ? minimum(largest, clipOf(moments(kernel, [0]), bits - 1)) : largest;
}

export function extremes(x: Tensor): Tensor {
  return stack([min(x), max(x)]);
}

/** Narrows a [min, max] to suit few bits. A range that starts at 0 spends no bit on the sign. */
export function clipRange(range: Tensor, ofMoments: Tensor[], bits: number, signed: boolean): Tensor {
  const clip = clipOf(ofMoments, signed ? bits - 1 : bits);
  return maximum(minimum(range, clip), neg(clip));
}
