import type {Tensor} from '@tensorflow/tfjs-core';
import {type StatisticsAttrs, statisticsSpec, weightRangeSpec} from '../../kernels/shared/ranges.js';
import {runKernel} from '../ops/run_kernel.js';

/** No range is narrower, so none collapses and no scale is 0. */
export const SMALLEST_RANGE = 1e-6;
export const LARGEST_RANGE = 1e30;

/** From this width on, steps are fine enough that a range simply covers its data. */
const COVERING_BITS = 6;

/**
 * With few bits, clipping the tails costs less than coarse steps. The best end lies at about this
 * many times mean(x^2) / mean(|x|), a size that the zeros after a ReLU do not change. The rule is
 * a straight line between the least-squares clips of Gaussian and of Laplace data.
 */
export function clipFactorOf(bits: number, signed: boolean): number | undefined {
  return bits < COVERING_BITS ? 0.65 * (signed ? bits - 1 : bits) + 0.5 : undefined;
}

export function statisticsOf(x: Tensor, options: Partial<StatisticsAttrs>): Tensor {
  const attrs: StatisticsAttrs = {
    perChannel: false,
    withMoments: false,
    ends: [-LARGEST_RANGE, LARGEST_RANGE],
    ...options,
  };
  return runKernel(statisticsSpec.name, {x}, attrs);
}

/** Each output channel's symmetric range. `kernel` is [inputs, channels]. */
export function weightRange(kernel: Tensor, bits: number): [min: Tensor, max: Tensor] {
  const clipFactor = clipFactorOf(bits, true);
  const statistics = statisticsOf(kernel, {perChannel: true, withMoments: Boolean(clipFactor)});
  return runKernel<[Tensor, Tensor]>(weightRangeSpec.name, {statistics}, {clipFactor});
}
