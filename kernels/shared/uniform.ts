import {checkDtype, checkShape, fail} from './checks.js';
import type {KernelSpec, Plan} from './kernel_spec.js';
import {
  type Channels,
  checkQuantization,
  checkScales,
  type IntegerRange,
  type QuantizationInput,
  type QuantizationAttrs,
} from './quantization.js';

/** An element-wise op whose parameters vary along at most one axis. */
export interface UniformPlan extends Plan {
  channels: Channels;
  range: IntegerRange;
}

export type UniformInput = 'x' | QuantizationInput<''>;
export type ClipInput = UniformInput | 'min' | 'max';
export type RequantizeInput = 'x' | QuantizationInput<'input' | 'output'>;

function conversionSpec(
  name: string,
  op: string,
  from: 'float32' | 'int32',
  to: 'float32' | 'int32',
): KernelSpec<UniformInput, QuantizationAttrs, UniformPlan> {
  return {
    name,
    plan(inputs, attrs): UniformPlan {
      const {shape} = inputs.x;
      checkDtype(op, 'x', inputs.x, from);
      return {outputs: [{shape, dtype: to}], channels: checkQuantization(op, '', inputs, attrs, shape), range: attrs};
    },
    checkValues: peek => checkScales(op, peek, ''),
  };
}

export const quantizeSpec = conversionSpec('UniformQuantize', 'uniformQuantize', 'float32', 'int32');
export const dequantizeSpec = conversionSpec('UniformDequantize', 'uniformDequantize', 'int32', 'float32');

const CLIP = 'uniformQuantizedClipByValue';
const clippedOperand = conversionSpec('UniformQuantizedClipByValue', CLIP, 'int32', 'int32');

export const clipSpec: KernelSpec<ClipInput, QuantizationAttrs, UniformPlan> = {
  ...clippedOperand,
  plan(inputs, attrs) {
    const plan = clippedOperand.plan(inputs, attrs);
    for (const end of ['min', 'max'] as const) {
      checkDtype(CLIP, end, inputs[end], 'int32');
      if (inputs[end].shape.length > 0)
        checkShape(CLIP, end, inputs[end], inputs.Scales.shape, 'like quantization.scales');
    }
    return plan;
  },
};

const REQUANTIZE = 'uniformRequantize';

export const requantizeSpec: KernelSpec<RequantizeInput, Record<'input' | 'output', QuantizationAttrs>, UniformPlan> = {
  name: 'UniformRequantize',
  plan(inputs, {input, output}) {
    const {shape} = inputs.x;
    checkDtype(REQUANTIZE, 'x', inputs.x, 'int32');
    const inputChannels = checkQuantization(REQUANTIZE, 'input', inputs, input, shape);
    const outputChannels = checkQuantization(REQUANTIZE, 'output', inputs, output, shape);
    if (input.axis >= 0 && output.axis >= 0 && input.axis !== output.axis) {
      fail(
        REQUANTIZE,
        `outputQuantization.axis must be -1 or match inputQuantization.axis ${input.axis}, got ${output.axis}`,
      );
    }
    return {
      outputs: [{shape, dtype: 'int32'}],
      channels: input.axis >= 0 ? inputChannels : outputChannels,
      range: output,
    };
  },
  checkValues: peek => checkScales(REQUANTIZE, peek, 'input', 'output'),
};
