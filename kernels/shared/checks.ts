import type {DataType} from '@tensorflow/tfjs-core';
import {type Shaped, sizeOf} from './kernel_spec.js';

export const INT32_MIN = -0x80000000;
export const INT32_MAX = 0x7fffffff;

/** Just under 2 GiB of four-byte values, the largest array that every JavaScript engine allocates. */
const MAX_ELEMENTS = 2 ** 29 - 2 ** 20;

export function fail(op: string, message: string): never {
  throw new Error(`${op}: ${message}`);
}

/** Prints a value for an error message. */
export function show(value: unknown, depth = 0): string {
  if (typeof value === 'string') return `'${value}'`;
  if (Array.isArray(value)) return `[${depth < 2 ? value.map(each => show(each, depth + 1)).join(',') : '...'}]`;
  return typeof value === 'function' ? 'a function' : String(value);
}

export function checkDtype(op: string, name: string, tensor: Shaped, ...allowed: DataType[]): void {
  if (!allowed.includes(tensor.dtype)) {
    fail(op, `${name} must have dtype ${allowed.join(' or ')}, got ${tensor.dtype}`);
  }
}

export function checkRank(op: string, name: string, {shape}: Shaped, ...allowed: number[]): void {
  if (!allowed.includes(shape.length)) {
    fail(op, `${name} must have rank ${allowed.join(' or ')}, got rank ${shape.length} (shape ${show(shape)})`);
  }
}

export function sameShape(a: readonly number[], b: readonly number[]): boolean {
  return a.length === b.length && a.every((extent, axis) => extent === b[axis]);
}

/** `why` says where the expected shape comes from. */
export function checkShape(op: string, name: string, {shape}: Shaped, expected: number[], why: string): void {
  if (!sameShape(shape, expected)) {
    const wanted = expected.length === 0 ? 'be a scalar' : `have shape ${show(expected)}`;
    fail(op, `${name} must ${wanted} (${why}), got shape ${show(shape)}`);
  }
}

export function checkInteger(op: string, name: string, value: unknown, min: number, max = INT32_MAX): number {
  if (typeof value !== 'number' || !Number.isInteger(value) || value < min || value > max) {
    const unbounded = max === INT32_MAX && min >= 0 && !(Number(value) > max);
    fail(
      op,
      `${name} must be an integer ${unbounded ? `of at least ${min}` : `from ${min} to ${max}`}, got ${show(value)}`,
    );
  }
  return value;
}

export function checkOneOf(op: string, name: string, value: unknown, allowed: readonly unknown[]): void {
  if (!allowed.includes(value))
    fail(op, `${name} must be ${allowed.map(each => show(each)).join(' or ')}, got ${show(value)}`);
}

/** Refuses what is not an object of these options, so that a misspelled one is not passed over. */
export function checkOptions(op: string, options: unknown, allowed: string[]): void {
  if (typeof options !== 'object' || options === null) fail(op, `options must be an object, got ${show(options)}`);
  const stray = Object.keys(options).find(key => !allowed.includes(key));
  if (stray !== undefined) fail(op, `options has no '${stray}'; expected one of ${allowed.join(', ')}`);
}

/** Describes an output, and refuses one that could not be allocated. */
export function output(op: string, shape: number[], dtype: DataType): Shaped {
  const size = sizeOf(shape);
  if (size > MAX_ELEMENTS) {
    fail(op, `the output is too large: shape ${show(shape)} has ${size} elements, and the limit is ${MAX_ELEMENTS}`);
  }
  return {shape, dtype};
}
