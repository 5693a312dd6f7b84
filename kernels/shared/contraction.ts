import {checkDtype, fail} from './checks.js';
import type {KernelSpec, Peek, Plan, Shaped} from './kernel_spec.js';
import {
  checkQuantization,
  checkScales,
  checkWithin,
  type IntegerRange,
  type QuantizationInput,
  NAMES,
  type QuantizationAttrs,
  type Role,
} from './quantization.js';
import type {StridedView} from './strided_view.js';
import type {Window} from './window.js';

/** A window over an input whose values lie `spread` positions apart. `inSize` counts values. */
export interface SpreadWindow extends Window {
  spread: number;
}

/**
 * Dots and convolutions, reduced to one form: images [batch, rows, columns, channels] times
 * weights [rows, columns, channels / groups, features]. A dot has 1x1 images.
 */
export interface Contraction {
  batch: number;
  rows: SpreadWindow;
  columns: SpreadWindow;
  channels: number;
  features: number;
  groups: number;
  /** The operands in that form. */
  lhsView: StridedView;
  rhsView: StridedView;
  /** The op's output, read from the [batch, rows, columns, features] result. */
  outputView: StridedView;
  outputShape: number[];
  /** The only axes that rhs and the output may be quantized along. */
  rhsFeatureAxis: number;
  outputFeatureAxis: number;
}

export interface ContractionPlan extends Plan, Contraction {
  op: string;
  rhsRange: IntegerRange;
}

export interface StaticContractionPlan extends ContractionPlan {
  /** The whole of the 8-bit type that lhs is stored in. */
  lhsRange: IntegerRange;
  range: IntegerRange;
  /** TensorFlow's per-tensor dot adds its products in float32, in order, which shows above 2^24. */
  floatSums: boolean;
}

export type HybridInput = 'lhs' | 'rhs' | QuantizationInput<'rhs'>;
export type StaticInput = HybridInput | QuantizationInput<'lhs' | 'output'>;

export type PlanGeometry<Attrs> = (op: string, lhs: Shaped, rhs: Shaped, attrs: Attrs) => Contraction;

/** How many products each output sums. */
export function depthOf({rows, columns, channels, groups}: Contraction): number {
  return rows.taps * columns.taps * (channels / groups);
}

/** The 8-bit type, signed or not, that holds a range. */
export function byteRange({minVal, maxVal}: IntegerRange): IntegerRange {
  return minVal >= 0 && maxVal > 127 ? {minVal: 0, maxVal: 255} : {minVal: -128, maxVal: 127};
}

function checkEightBits(op: string, role: Role, range: IntegerRange): void {
  const type = byteRange(range);
  if (range.minVal < type.minVal || range.maxVal > type.maxVal) {
    fail(
      op,
      `${NAMES[role].argument}.minVal and maxVal must lie in [-128, 127] or [0, 255], got [${range.minVal}, ${range.maxVal}]`,
    );
  }
}

function checkAxis(op: string, role: Role, {axis}: QuantizationAttrs, featureAxis: number): void {
  if (axis !== -1 && axis !== featureAxis) {
    const perChannel = featureAxis < 0 ? '' : ` or ${featureAxis} (per output channel)`;
    fail(op, `${NAMES[role].argument}.axis must be -1 (per tensor)${perChannel}, got ${axis}`);
  }
}

function checkWeights(
  op: string,
  inputs: Record<HybridInput, Shaped>,
  rhs: QuantizationAttrs,
  geometry: Contraction,
): void {
  checkDtype(op, 'rhs', inputs.rhs, 'int32');
  checkAxis(op, 'rhs', rhs, geometry.rhsFeatureAxis);
  checkQuantization(op, 'rhs', inputs, rhs, inputs.rhs.shape);
  checkEightBits(op, 'rhs', rhs);
}

function checkWeightValues(peek: Peek<HybridInput>, {op, rhsRange}: ContractionPlan): void {
  checkScales(op, peek, 'rhs');
  checkWithin(op, 'rhs', peek('rhs'), rhsRange);
}

/** Not part of `checkValues`: the SIMD path notices a stray value as it reads lhs, without a pass of its own. */
export function checkLhsValues(peek: Peek<'lhs'>, {op, lhsRange}: StaticContractionPlan): void {
  checkWithin(op, 'lhs', peek('lhs'), lhsRange);
}

export function hybridSpec<Attrs>(
  name: string,
  planGeometry: PlanGeometry<Attrs>,
): KernelSpec<HybridInput, Attrs & {rhs: QuantizationAttrs}, ContractionPlan> {
  const op = `u${name.slice(1)}`;
  return {
    name,
    plan(inputs, attrs): ContractionPlan {
      checkDtype(op, 'lhs', inputs.lhs, 'float32');
      const geometry = planGeometry(op, inputs.lhs, inputs.rhs, attrs);
      checkWeights(op, inputs, attrs.rhs, geometry);
      return Object.assign(geometry, {
        op,
        rhsRange: attrs.rhs,
        outputs: [{shape: geometry.outputShape, dtype: 'float32' as const}],
      });
    },
    checkValues: checkWeightValues,
  };
}

export function staticSpec<Attrs>(
  name: string,
  planGeometry: PlanGeometry<Attrs>,
  isDot: boolean,
): KernelSpec<StaticInput, Attrs & Record<'lhs' | 'rhs' | 'output', QuantizationAttrs>, StaticContractionPlan> {
  const op = `u${name.slice(1)}`;
  return {
    name,
    plan(inputs, attrs): StaticContractionPlan {
      checkDtype(op, 'lhs', inputs.lhs, 'int32');
      const geometry = planGeometry(op, inputs.lhs, inputs.rhs, attrs);
      checkWeights(op, inputs, attrs.rhs, geometry);
      checkAxis(op, 'lhs', attrs.lhs, -1);
      checkQuantization(op, 'lhs', inputs, attrs.lhs, inputs.lhs.shape);
      checkEightBits(op, 'lhs', attrs.lhs);
      checkAxis(op, 'output', attrs.output, geometry.outputFeatureAxis);
      checkQuantization(op, 'output', inputs, attrs.output, geometry.outputShape);
      return Object.assign(geometry, {
        op,
        outputs: [{shape: geometry.outputShape, dtype: 'int32' as const}],
        lhsRange: byteRange(attrs.lhs),
        rhsRange: attrs.rhs,
        range: attrs.output,
        floatSums: isDot && attrs.rhs.axis < 0,
      });
    },
    checkValues(peek, plan): void {
      checkScales(op, peek, 'lhs', 'output');
      checkWeightValues(peek, plan);
    },
  };
}
