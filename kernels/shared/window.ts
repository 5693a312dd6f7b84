import {checkInteger, fail, INT32_MAX, show} from './checks.js';

export type Padding = 'same' | 'valid' | [before: number, after: number];

/** A sliding window along one axis. Tap `t` of output `o` reads position `o * stride + t * rate - padBefore`. */
export interface Window {
  inSize: number;
  outSize: number;
  taps: number;
  stride: number;
  rate: number;
  padBefore: number;
}

export function dilatedSize(size: number, rate: number): number {
  return size === 0 ? 0 : (size - 1) * rate + 1;
}

export function greatestDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestDivisor(b, a % b);
}

/** How many padded positions `outputs` neighbouring windows cover. */
export function reachOf({taps, stride, rate}: Window, outputs: number): number {
  return (outputs - 1) * stride + dilatedSize(taps, rate);
}

export function planWindow(
  op: string,
  inSize: number,
  taps: number,
  stride: number,
  rate: number,
  padding: Padding,
): Window {
  const span = dilatedSize(taps, rate);
  let padBefore = 0;
  let padded = inSize;
  if (padding === 'same') {
    padded = Math.max(inSize, (Math.ceil(inSize / stride) - 1) * stride + span);
    padBefore = Math.floor((padded - inSize) / 2);
  } else if (padding !== 'valid') {
    padBefore = padding[0];
    padded += padding[0] + padding[1];
  }
  if (Math.max(padded, span) > INT32_MAX)
    fail(op, `the padded input or the window spans ${Math.max(padded, span)} positions, and the limit is ${INT32_MAX}`);
  // TensorFlow divides towards zero, so a window that is a little too wide gives an empty result.
  const outSize = padding === 'same' ? Math.ceil(inSize / stride) : Math.trunc((padded - span + stride) / stride) + 0;
  if (outSize < 0) fail(op, `the filter spans ${span} positions, but the padded input has only ${padded}`);
  return {inSize, outSize, taps, stride, rate, padBefore};
}

/** Expands a stride or a rate, given once or for each axis, and checks it. */
export function perAxis(op: string, name: string, value: number | readonly number[], axes: number): number[] {
  const values: readonly unknown[] = Array.isArray(value) ? value : new Array<unknown>(axes).fill(value);
  if (values.length !== axes) fail(op, `${name} must be a number or a list of ${axes}, got ${show(value)}`);
  return values.map(each => checkInteger(op, name, each, 1));
}

/** Expands `'same'`, `'valid'` or a list of [before, after] pairs to one padding for each axis. */
export function paddingPerAxis(op: string, pad: unknown, axes: number): Padding[] {
  if (pad === 'same' || pad === 'valid') return new Array<Padding>(axes).fill(pad);
  if (!Array.isArray(pad) || pad.length !== axes || !pad.every(pair => Array.isArray(pair) && pair.length === 2)) {
    fail(op, `pad must be 'same', 'valid' or ${axes} [before, after] pairs, got ${show(pad)}`);
  }
  return (pad as unknown[][]).map(pair => [checkInteger(op, 'pad', pair[0], 0), checkInteger(op, 'pad', pair[1], 0)]);
}
