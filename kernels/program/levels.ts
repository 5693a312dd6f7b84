// The arithmetic of single levels, which defines the steps that TensorFlow has no op for.
import {fixedPointRatios, multiplyFixedPoint} from '../shared/fixed_point.js';
import {clamp, stepsOf} from '../shared/float32.js';
import type {Decoding, Grid, Operator, StepFields} from './steps.js';

const {fround} = Math;

/** TensorFlow's UniformQuantize. */
export function levelOf(value: number, {scale, zeroPoint, min, max}: Grid): number {
  return clamp(stepsOf(value, fround(1 / scale)) + zeroPoint, min, max);
}

export function decodeLevel(level: number, decoding: Decoding): number {
  return 'table' in decoding ? decoding.table[level + 128] : fround((level - decoding.zeroPoint) * decoding.scale);
}

/** The float of each int8 level, from that of -128. */
export function decodingTable(decoding: Decoding): Float32Array {
  if ('table' in decoding) return decoding.table;
  return Float32Array.from({length: 256}, (_, i) => decodeLevel(i - 128, decoding));
}

/** What each level of each term adds to a `sum`. */
export function termTables({terms, scale: outputScale}: StepFields['sum']): Int32Array[] {
  return terms.map(({scale, zeroPoint}) => {
    const {multipliers, shifts} = fixedPointRatios(1, [scale], [outputScale]);
    return Int32Array.from({length: 256}, (_, i) => multiplyFixedPoint(i - 128 - zeroPoint, multipliers[0], shifts[0]));
  });
}

export const OPERATIONS: Record<Operator, (a: number, b: number) => number> = {
  add: (a, b) => fround(a + b),
  subtract: (a, b) => fround(a - b),
  multiply: (a, b) => fround(a * b),
  maximum: Math.max,
  minimum: Math.min,
  prelu: (a, b) => (a < 0 ? fround(a * b) : a),
  divide: (a, b) => fround(a / b),
  mask: (a, b) => (b === 0 ? 0 : a),
};
