// QuantizeAndDequantize, QuantizeV2 and Dequantize: TensorFlow's older ops, which take a range.
import {checkDtype, checkInteger, checkOneOf, checkShape, fail, show} from './checks.js';
import type {KernelSpec, Peek, Plan, Shaped} from './kernel_spec.js';
import {type Channels, channelsAlong} from './quantization.js';
import {
  dequantizeRule,
  type Ends,
  MODES,
  type QuantizeMode,
  quantizeRule,
  roundTripRule,
  type Rule,
} from './range_rules.js';

export type RangedInput = 'x' | 'min' | 'max';

const TYPES = {
  qint8: [-128, 127],
  quint8: [0, 255],
  qint16: [-32768, 32767],
  quint16: [0, 65535],
  qint32: [-(2 ** 31), 2 ** 31 - 1],
};

export type QuantizedType = keyof typeof TYPES;

export interface QuantizeAndDequantizeOptions {
  /** True by default. */
  signedInput?: boolean;
  /** 8 by default. */
  numBits?: number;
  /** Otherwise the range is that of `x`. False by default, but true in V3. */
  rangeGiven?: boolean;
  /** V3 has only the default, `'HALF_TO_EVEN'`. */
  roundMode?: 'HALF_TO_EVEN' | 'HALF_UP';
  /** Leaves out the lowest integer. */
  narrowRange?: boolean;
  /** The axis that `min` and `max` run along; -1, the default, for scalars. */
  axis?: number;
}

export interface DequantizeOptions {
  /** `'MIN_COMBINED'` by default. */
  mode?: QuantizeMode;
  /** It counts only in `'SCALED'`. */
  narrowRange?: boolean;
  /** The axis that `min` and `max` run along; -1, the default, for scalars. */
  axis?: number;
}

export interface QuantizeV2Options extends DequantizeOptions {
  /** Only `'SCALED'` takes `'HALF_TO_EVEN'`. */
  roundMode?: 'HALF_AWAY_FROM_ZERO' | 'HALF_TO_EVEN';
  /** The least width of the range, as a share of its size or of 1; 0.01 by default. */
  ensureMinimumRange?: number;
}

export interface RangedPlan extends Plan {
  op: string;
  channels: Channels;
  rule: Rule;
  rounding: 'HALF_TO_EVEN' | 'HALF_UP' | 'HALF_AWAY_FROM_ZERO' | 'NONE';
  /** Set if the range is that of x, and `min` and `max` are not read. */
  measures?: boolean;
  /** Set if a range that is upside down is an error. */
  needsOrder?: boolean;
  /** Of an integer result. */
  ends?: Ends;
}

function planRange(op: string, inputs: Record<RangedInput, Shaped>, axis: number, isRead = true): Channels {
  const {shape} = inputs.x;
  checkInteger(op, 'axis', axis, -1, shape.length - 1);
  for (const end of isRead ? (['min', 'max'] as const) : []) {
    checkDtype(op, end, inputs[end], 'float32');
    checkShape(
      op,
      end,
      inputs[end],
      axis < 0 ? [] : [shape[axis]],
      axis < 0 ? 'no axis is set' : `one for each slice along axis ${axis}`,
    );
  }
  return channelsAlong(shape, axis);
}

function checkFlags(op: string, flags: Record<string, unknown>): void {
  for (const [name, value] of Object.entries(flags)) checkOneOf(op, name, value, [true, false]);
}

function checkValues(peek: Peek<RangedInput>, {op, needsOrder}: RangedPlan): void {
  const [min, max] = needsOrder ? [peek('min'), peek('max')] : [];
  const at = min && max ? min.values.findIndex((value, i) => value > max.values[i]) : -1;
  if (at >= 0) fail(op, `min must not exceed max, got ${min!.values[at]} and ${max!.values[at]}`);
}

export const ROUND_TRIP_VERSIONS = ['V2', 'V3', 'V4'];

function roundTripSpec(version: string): KernelSpec<RangedInput, QuantizeAndDequantizeOptions, RangedPlan> {
  const op = `quantizeAndDequantize${version}`;
  return {
    name: `Q${op.slice(1)}`,
    plan(inputs, attrs): RangedPlan {
      const {
        signedInput = true,
        numBits = 8,
        rangeGiven = version === 'V3',
        roundMode = 'HALF_TO_EVEN',
        narrowRange = false,
        axis = -1,
      } = attrs;
      checkDtype(op, 'x', inputs.x, 'float32');
      checkFlags(op, {signedInput, rangeGiven, narrowRange});
      checkOneOf(op, 'roundMode', roundMode, version === 'V3' ? ['HALF_TO_EVEN'] : ['HALF_TO_EVEN', 'HALF_UP']);
      const count = 2 ** checkInteger(op, 'numBits', numBits, 1, 61);
      const ends: Ends = signedInput ? [Number(narrowRange) - count / 2, count / 2 - 1] : [0, count - 1];
      return {
        op,
        outputs: [{shape: inputs.x.shape, dtype: 'float32'}],
        channels: planRange(op, inputs, axis, rangeGiven),
        rule: roundTripRule(ends, rangeGiven),
        rounding: roundMode,
        measures: !rangeGiven,
        needsOrder: rangeGiven,
      };
    },
    checkValues,
  };
}

function planMode(
  op: string,
  {type, mode = 'MIN_COMBINED', narrowRange = false, axis = -1}: DequantizeOptions & {type: QuantizedType},
): [QuantizeMode, Ends, boolean] {
  checkOneOf(op, 'type', type, Object.keys(TYPES));
  checkOneOf(op, 'mode', mode, MODES);
  checkFlags(op, {narrowRange});
  if (mode === 'MIN_FIRST' && axis !== -1)
    fail(op, `mode 'MIN_FIRST' takes no axis, as in TensorFlow, got ${show(axis)}`);
  return [mode, TYPES[type] as Ends, narrowRange];
}

const quantizeV2Spec: KernelSpec<RangedInput, QuantizeV2Options & {type: QuantizedType}, RangedPlan> = {
  name: 'QuantizeV2',
  plan(inputs, attrs) {
    const op = 'quantizeV2';
    const {roundMode = 'HALF_AWAY_FROM_ZERO', ensureMinimumRange = 0.01, axis = -1} = attrs;
    const [mode, ends, narrowRange] = planMode(op, attrs);
    checkDtype(op, 'x', inputs.x, 'float32');
    checkOneOf(op, 'roundMode', roundMode, ['HALF_AWAY_FROM_ZERO', ...(mode === 'SCALED' ? ['HALF_TO_EVEN'] : [])]);
    if (!Number.isFinite(ensureMinimumRange))
      fail(op, `ensureMinimumRange must be a finite number, got ${show(ensureMinimumRange)}`);
    const range: Shaped = {shape: inputs.min.shape, dtype: 'float32'};
    return {
      op,
      outputs: [{shape: inputs.x.shape, dtype: 'int32'}, range, range],
      channels: planRange(op, inputs, axis),
      rule: quantizeRule(mode, ends, narrowRange, ensureMinimumRange),
      rounding: mode === 'MIN_COMBINED' && ends[0] === 0 ? 'HALF_UP' : roundMode,
      needsOrder: true,
      ends,
    };
  },
  checkValues,
};

const dequantizeSpec: KernelSpec<RangedInput, DequantizeOptions & {type: QuantizedType}, RangedPlan> = {
  name: 'Dequantize',
  plan(inputs, attrs) {
    const op = 'dequantize';
    checkDtype(op, 'x', inputs.x, 'int32');
    const rule = dequantizeRule(...planMode(op, attrs));
    return {
      op,
      outputs: [{shape: inputs.x.shape, dtype: 'float32'}],
      channels: planRange(op, inputs, attrs.axis ?? -1),
      rule,
      rounding: 'NONE',
    };
  },
};

export const RANGED_SPECS = [...ROUND_TRIP_VERSIONS.map(roundTripSpec), quantizeV2Spec, dequantizeSpec];

export interface InsidePlan extends Plan {
  channels: Channels;
}

/** Passes `dy` where x lies in the range. The range's own gradients are 0. */
export const insideSpec: KernelSpec<RangedInput | 'dy', {axis?: number}, InsidePlan> = {
  name: 'QuantizeAndDequantizeV4Grad',
  plan(inputs, {axis = -1}) {
    const op = 'quantizeAndDequantizeV4';
    for (const name of ['x', 'dy'] as const) checkDtype(op, name, inputs[name], 'float32');
    checkShape(op, 'dy', inputs.dy, inputs.x.shape, 'that of x');
    const outputs = [inputs.x, inputs.min, inputs.max].map(({shape}): Shaped => ({shape, dtype: 'float32'}));
    return {outputs, channels: planRange(op, inputs, axis)};
  },
};
