import {checkDtype, fail, output, show} from './checks.js';
import type {KernelSpec, Plan} from './kernel_spec.js';
import {
  type Channels,
  channelsAlong,
  checkQuantization,
  checkScales,
  type IntegerRange,
  type QuantizationInput,
  type QuantizationAttrs,
} from './quantization.js';
import {broadcastView, type StridedView} from './strided_view.js';

export type Operand = 'lhs' | 'rhs';
export type AddInput = Operand | QuantizationInput<Operand | 'output'>;

export interface AddOperandPlan {
  /** The operand, broadcast to the output's shape. */
  view: StridedView;
  /** Where its ratio to the output's scale varies, in the output's shape. */
  channels: Channels;
}

export interface AddPlan extends Plan, Record<Operand, AddOperandPlan> {
  outputChannels: Channels;
  range: IntegerRange;
}

const OP = 'uniformQuantizedAdd';

export function broadcastShape(op: string, lhs: number[], rhs: number[]): number[] {
  const rank = Math.max(lhs.length, rhs.length);
  return Array.from({length: rank}, (_, axis) => {
    const left = lhs[axis - rank + lhs.length] ?? 1;
    const right = rhs[axis - rank + rhs.length] ?? 1;
    if (left !== right && left !== 1 && right !== 1)
      fail(op, `lhs of shape ${show(lhs)} and rhs of shape ${show(rhs)} do not broadcast`);
    return left === 1 ? right : left;
  });
}

export const addSpec: KernelSpec<AddInput, Record<Operand | 'output', QuantizationAttrs>, AddPlan> = {
  name: 'UniformQuantizedAdd',
  plan(inputs, attrs) {
    const result = output(OP, broadcastShape(OP, inputs.lhs.shape, inputs.rhs.shape), 'int32');
    const outputChannels = checkQuantization(OP, 'output', inputs, attrs.output, result.shape);

    const planOperand = (role: Operand): AddOperandPlan => {
      const {shape} = inputs[role];
      const {axis} = attrs[role];
      checkDtype(OP, role, inputs[role], 'int32');
      const {count} = checkQuantization(OP, role, inputs, attrs[role], shape);
      const alignedAxis = axis + result.shape.length - shape.length;
      if (axis >= 0 && attrs.output.axis >= 0 && alignedAxis !== attrs.output.axis) {
        fail(
          OP,
          `${role}Quantization.axis ${axis} is axis ${alignedAxis} of the output, and must match outputQuantization.axis ${attrs.output.axis}`,
        );
      }
      return {
        view: broadcastView(shape, result.shape),
        channels: count > 1 ? channelsAlong(result.shape, alignedAxis) : outputChannels,
      };
    };
    return {outputs: [result], lhs: planOperand('lhs'), rhs: planOperand('rhs'), outputChannels, range: attrs.output};
  },
  checkValues: peek => checkScales(OP, peek, 'lhs', 'rhs', 'output'),
};
