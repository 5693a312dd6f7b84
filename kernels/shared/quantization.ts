import {checkDtype, checkInteger, checkShape, fail, INT32_MAX, INT32_MIN} from './checks.js';
import {type HostTensor, type Peek, type Shaped, sizeOf} from './kernel_spec.js';

export interface IntegerRange {
  minVal: number;
  maxVal: number;
}

/** The part of a quantization that is not a tensor. An axis of -1 means per tensor. */
export interface QuantizationAttrs extends IntegerRange {
  axis: number;
}

/** Which tensor of an op a quantization describes. An op with only one has the empty role. */
export type Role = '' | 'input' | 'lhs' | 'rhs' | 'output';

/** The names of the two kernel inputs that hold a role's quantization. */
export type QuantizationInput<R extends Role> = `${R}Scales` | `${R}ZeroPoints`;

/** Element `i` of a tensor belongs to channel `floor(i / inner) % count`. */
export interface Channels {
  count: number;
  inner: number;
}

const ONE_CHANNEL: Channels = {count: 1, inner: 1};

export function channelsAlong(shape: number[], axis: number): Channels {
  return axis < 0 || shape[axis] === 1 ? ONE_CHANNEL : {count: shape[axis], inner: sizeOf(shape.slice(axis + 1))};
}

interface Names<R extends Role> {
  /** The public argument, as errors name it. */
  argument: string;
  scales: `${R}Scales`;
  zeroPoints: `${R}ZeroPoints`;
}

function namesOf<R extends Role>(role: R): Names<R> {
  return {
    argument: role ? `${role}Quantization` : 'quantization',
    scales: `${role}Scales`,
    zeroPoints: `${role}ZeroPoints`,
  };
}

/** Built once: looking up a property by a newly joined string is slow enough to show in a small model. */
export const NAMES: {[R in Role]: Names<R>} = {
  '': namesOf(''),
  input: namesOf('input'),
  lhs: namesOf('lhs'),
  rhs: namesOf('rhs'),
  output: namesOf('output'),
};

/** Checks a role's quantization against the shape of the tensor that it describes. */
export function checkQuantization<R extends Role>(
  op: string,
  role: R,
  inputs: Record<QuantizationInput<NoInfer<R>>, Shaped>,
  {axis, minVal, maxVal}: QuantizationAttrs,
  shape: number[],
): Channels {
  const names: Names<R> = NAMES[role];
  const name = names.argument;
  checkInteger(op, `${name}.minVal`, minVal, INT32_MIN, INT32_MAX);
  checkInteger(op, `${name}.maxVal`, maxVal, minVal, INT32_MAX);
  checkInteger(op, `${name}.axis`, axis, -1, shape.length - 1);
  const scales = inputs[names.scales];
  const zeroPoints = inputs[names.zeroPoints];
  checkDtype(op, `${name}.scales`, scales, 'float32');
  checkDtype(op, `${name}.zeroPoints`, zeroPoints, 'int32');
  const expected = axis < 0 ? [] : [shape[axis]];
  const why = axis < 0 ? 'no axis is set' : `one for each slice along axis ${axis}`;
  checkShape(op, `${name}.scales`, scales, expected, why);
  if (zeroPoints.shape.length > 0) checkShape(op, `${name}.zeroPoints`, zeroPoints, expected, why);
  return channelsAlong(shape, axis);
}

// Tensors are immutable, so scales and weights are scanned once however often they are used.
const checkedScales = new WeakSet<object>();
const extremesByData = new WeakMap<object, IntegerRange>();

export function checkScales<R extends Role>(op: string, peek: Peek<`${NoInfer<R>}Scales`>, ...roles: R[]): void {
  for (const role of roles) {
    const names: Names<R> = NAMES[role];
    const tensor = peek(names.scales);
    if (!tensor || checkedScales.has(tensor.dataId)) continue;
    const scales = tensor.values;
    for (let i = 0; i < scales.length; i++) {
      if (!(scales[i] > 0 && scales[i] < Infinity)) {
        fail(
          op,
          `${names.argument}.scales must be positive and finite, got ${scales[i]}${scales.length > 1 ? ` at index ${i}` : ''}`,
        );
      }
    }
    if (scales.length > 1) checkedScales.add(tensor.dataId);
  }
}

/** A channel's scale or zero point, from a list that may hold one value for all channels. */
export function ofChannel(values: ArrayLike<number>, channel: number): number {
  return values[values.length === 1 ? 0 : channel];
}

function extremesOf({dataId, values}: HostTensor): IntegerRange {
  let extremes = extremesByData.get(dataId);
  if (!extremes) {
    let minVal = values[0] ?? 0;
    let maxVal = minVal;
    for (let i = 1; i < values.length; i++) {
      const value = values[i];
      if (value < minVal) minVal = value;
      if (value > maxVal) maxVal = value;
    }
    extremesByData.set(dataId, (extremes = {minVal, maxVal}));
  }
  return extremes;
}

export function largestMagnitude(tensor: HostTensor): number {
  const {minVal, maxVal} = extremesOf(tensor);
  return Math.max(-minVal, maxVal);
}

export function checkWithin(
  op: string,
  name: string,
  tensor: HostTensor | undefined,
  {minVal, maxVal}: IntegerRange,
): void {
  if (!tensor?.values.length) return;
  const found = extremesOf(tensor);
  if (found.minVal < minVal || found.maxVal > maxVal) {
    fail(
      op,
      `${name} must hold values in the range [${minVal}, ${maxVal}], got ${found.minVal < minVal ? found.minVal : found.maxVal}`,
    );
  }
}
