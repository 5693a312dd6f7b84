import {INT32_MAX, INT32_MIN} from './checks.js';

export const FLOAT32_LOWEST = -3.4028234663852886e38;
const SMALLEST_NORMAL = 2 ** -126;
export const LARGEST_SUBNORMAL = 2 ** -126 - 2 ** -149;

/** Every integer up to this magnitude is a float32. */
export const EXACT_INTEGER_LIMIT = 2 ** 24;

/** Rounds to float32 as TensorFlow's kernels do: they run with subnormal numbers flushed to zero. */
export function roundFlushed(value: number): number {
  const rounded = Math.fround(value);
  return Math.abs(rounded) < SMALLEST_NORMAL ? rounded * 0 : rounded;
}

export function clamp(value: number, min: number, max: number): number {
  return value < min ? min : value > max ? max : value;
}

export function roundHalfAway(value: number): number {
  return value < 0 ? -Math.round(-value) : Math.round(value);
}

/** For a size below 2^51. Adding a number this large leaves a double no fraction. */
export function roundHalfEven(value: number): number {
  return value + 1.5 * 2 ** 52 - 1.5 * 2 ** 52;
}

/** `floor(value * inverseScale + 0.5)` in float32, saturated to int32. NaN gives the lowest. */
export function stepsOf(value: number, inverseScale: number): number {
  const steps = Math.floor(Math.fround(Math.fround(value * inverseScale) + 0.5));
  return steps > INT32_MIN ? Math.min(steps, INT32_MAX) : INT32_MIN;
}
