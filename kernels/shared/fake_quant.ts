import {checkDtype, checkInteger, checkOneOf, checkShape, fail, show} from './checks.js';
import type {HostTensor, KernelSpec, Plan, Shaped} from './kernel_spec.js';
import {type Levels, levelsOf} from './nudge.js';

export type FakeQuantKind = 'Args' | 'Vars' | 'VarsPerChannel';
export const FAKE_QUANT_KINDS: FakeQuantKind[] = ['Args', 'Vars', 'VarsPerChannel'];

/** `Args` takes its range as attributes, and has no `min` and `max` inputs. */
export type FakeQuantInput = 'x' | 'min' | 'max';
export type FakeQuantGradientInput = FakeQuantInput | 'dy';

export interface FakeQuantAttrs {
  numBits: number;
  narrowRange: boolean;
  min?: number;
  max?: number;
  /** Set when nothing learns the range: the gradient kernel then gives the gradient of x alone. */
  constantRange?: boolean;
}

export interface FakeQuantPlan extends Plan {
  levels: Levels;
  channels: number;
  /** `Vars` divides by the scale; the others multiply by its inverse, which can round differently. */
  divides: boolean;
  fixedRange?: [min: number, max: number];
}

function planFixedRange(op: string, {min, max}: FakeQuantAttrs): [number, number] {
  if (typeof min !== 'number' || typeof max !== 'number' || !(Math.fround(min) < Math.fround(max))) {
    fail(op, `min and max must be numbers with min < max, got min ${show(min)} and max ${show(max)}`);
  }
  return [min, max];
}

function planFakeQuant(
  op: string,
  kind: FakeQuantKind,
  inputs: Record<FakeQuantInput, Shaped>,
  attrs: FakeQuantAttrs,
): FakeQuantPlan {
  const {shape} = inputs.x;
  checkDtype(op, 'x', inputs.x, 'float32');
  checkOneOf(op, 'narrowRange', attrs.narrowRange, [true, false]);
  const levels = levelsOf(checkInteger(op, 'numBits', attrs.numBits, 2, 16), attrs.narrowRange);
  const plan: FakeQuantPlan = {outputs: [{shape, dtype: 'float32'}], levels, channels: 1, divides: kind === 'Vars'};
  if (kind === 'Args') return {...plan, fixedRange: planFixedRange(op, attrs)};

  const perChannel = kind === 'VarsPerChannel';
  if (perChannel && shape.length === 0) fail(op, 'x must have rank 1 or more, got a scalar');
  if (perChannel) plan.channels = shape[shape.length - 1];
  for (const end of ['min', 'max'] as const) {
    checkDtype(op, end, inputs[end], 'float32');
    if (perChannel) checkShape(op, end, inputs[end], [plan.channels], 'one for each channel on the last axis of x');
    else checkShape(op, end, inputs[end], [], 'one range for all of x');
  }
  return plan;
}

export function fakeQuantSpec(kind: FakeQuantKind): KernelSpec<FakeQuantInput, FakeQuantAttrs, FakeQuantPlan> {
  const op = `fakeQuantWithMinMax${kind}`;
  return {name: `FakeQuantWithMinMax${kind}`, plan: (inputs, attrs) => planFakeQuant(op, kind, inputs, attrs)};
}

/** Its outputs are the gradients of x and, where the range is an input, of min and max. */
export function fakeQuantGradientSpec(
  kind: FakeQuantKind,
): KernelSpec<FakeQuantGradientInput, FakeQuantAttrs, FakeQuantPlan> {
  const op = `fakeQuantWithMinMax${kind}Gradient`;
  return {
    name: `FakeQuantWithMinMax${kind}Gradient`,
    plan(inputs, attrs): FakeQuantPlan {
      const plan = planFakeQuant(op, kind, inputs, attrs);
      checkDtype(op, 'dy', inputs.dy, 'float32');
      checkShape(op, 'dy', inputs.dy, inputs.x.shape, 'that of x');
      if (kind !== 'Args' && !attrs.constantRange) {
        const range: Shaped = {shape: inputs.min.shape, dtype: 'float32'};
        plan.outputs.push(range, range);
      }
      return plan;
    },
  };
}

/** Each channel's min and max, whether they came as inputs or as attributes. */
export function rangeValues(
  inputs: Record<FakeQuantInput, HostTensor>,
  {fixedRange}: FakeQuantPlan,
): [ArrayLike<number>, ArrayLike<number>] {
  return fixedRange ? [[fixedRange[0]], [fixedRange[1]]] : [inputs.min.values, inputs.max.values];
}
