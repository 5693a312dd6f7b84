// The functions of a `combine`, in float32 steps that SIMD repeats.
import type {FunctionName} from '../../program/steps.js';
import {clamp, roundHalfEven} from '../../shared/float32.js';

const {fround} = Math;

/** The highest power first. */
function polynomial(x: number, ...coefficients: number[]): number {
  return coefficients.map(fround).reduce((sum, coefficient) => fround(fround(sum * x) + coefficient));
}

/** A power of two, times the series of what is left. It is within 4e-7 of its size, and 0 below 2^-125. */
function exp(given: number): number {
  const x = clamp(given, -87.5, 89);
  const power = roundHalfEven(fround(x * fround(Math.LOG2E)));
  // The logarithm of 2 is in two parts, so that the first product is exact.
  const rest = fround(fround(x - power * 0.693359375) + fround(power * fround(2.1219444e-4)));
  const series = polynomial(rest, 1 / 720, 1 / 120, 1 / 24, 1 / 6, 1 / 2, 1, 1);
  return power < -125 ? 0 : fround(2 * series * 2 ** (power - 1));
}

/** Formula 7.1.26 of Abramowitz and Stegun, which tfjs has too. It is within 1e-6. */
function erf(x: number): number {
  const t = fround(1 / polynomial(Math.abs(x), 0.3275911, 1));
  const series = polynomial(t, 1.061405429, -1.453152027, 1.421413741, -0.284496736, 0.254829592, 0);
  const size = fround(1 - fround(series * exp(-fround(x * x))));
  return x < 0 ? -size : size;
}

/** Each result is then rounded to float32. */
export const FUNCTION_LOOPS: Record<FunctionName, (x: number) => number> = {
  abs: Math.abs,
  square: x => x * x,
  sqrt: Math.sqrt,
  reciprocal: x => 1 / x,
  exp,
  erf,
};
