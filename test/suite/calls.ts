// Turns a fixture into a call of a public function, without the package's own graph code.
import type * as tf from '@tensorflow/tfjs';
import {attrsOf, type Fixture} from './fixtures.js';
import {valuesOf} from './tensors.js';

export function functionName({op}: Fixture) {
  return op[0].toLowerCase() + op.slice(1).replace('2D', '2d');
}

/** The `dimension_numbers` of the channels-last layout are the functions' default. */
function convolutionOptions({name, inputs}: Fixture, attrs) {
  const spatial = [2, 3].slice(0, inputs[0].shape.length - 2);
  const channelsFirst = {
    inputBatchDimension: 0,
    inputFeatureDimension: 1,
    inputSpatialDimensions: spatial,
    kernelOutputFeatureDimension: 0,
    kernelInputFeatureDimension: 1,
    kernelSpatialDimensions: spatial,
    outputBatchDimension: 0,
    outputFeatureDimension: 1,
    outputSpatialDimensions: spatial,
  };
  const amounts = attrs.explicit_padding;
  return {
    strides: attrs.window_strides,
    pad: amounts ? spatial.map((_, i) => amounts.slice(2 * i, 2 * i + 2)) : attrs.padding.toLowerCase(),
    lhsDilation: attrs.lhs_dilation,
    rhsDilation: attrs.rhs_dilation,
    featureGroupCount: attrs.feature_group_count,
    batchGroupCount: attrs.batch_group_count,
    dimensionNumbers: name.includes('channels-last') ? undefined : channelsFirst,
  };
}

function rangedArguments({op, attr, inputs}: Fixture, tensors: tf.Tensor[], attrs) {
  const given = {
    signedInput: attrs.signed_input,
    numBits: op.endsWith('V3') ? valuesOf(inputs[3])[0] : attrs.num_bits,
    rangeGiven: attrs.range_given,
    mode: attrs.mode,
    roundMode: attrs.round_mode,
    narrowRange: attrs.narrow_range,
    axis: attrs.axis,
    ensureMinimumRange: attrs.ensure_minimum_range,
  };
  const options = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined));
  const type = op.includes('And') ? [] : [attr.T.type.slice(3).toLowerCase()];
  return [...tensors.slice(0, 3), ...type, options];
}

export function isCallable({op, name}: Fixture) {
  return !/Grad|Backprop/.test(op) && !name.includes('random layout');
}

/** The function's arguments. For a gradient op, those of the forward function, whose inputs are `tensors`. */
export function argumentsOf(fixture: Fixture, tensors: tf.Tensor[]): unknown[] {
  const {op} = fixture;
  const attrs = attrsOf(fixture);
  if (op.startsWith('FakeQuant')) {
    const range = op.includes('Args') ? [attrs.min, attrs.max] : [];
    return [...tensors, ...range, attrs.num_bits, attrs.narrow_range];
  }
  if (/^(Quantize|Dequantize)/.test(op)) return rangedArguments(fixture, tensors, attrs);
  if ('block_size' in attrs) return [...tensors, attrs.block_size, attrs.data_format];
  if ('rates' in attrs) {
    return [...tensors, attrs.strides.slice(1, 3), attrs.padding.toLowerCase(), attrs.rates.slice(1, 3)];
  }
  const roles = ['', 'input_', 'lhs_', 'rhs_', 'output_'].filter(role => `${role}quantization_min_val` in attrs);
  const operands = tensors.slice(0, -2 * roles.length);
  const quantizations = roles.map((role, i) => ({
    scales: tensors[operands.length + 2 * i],
    zeroPoints: tensors[operands.length + 2 * i + 1],
    axis: attrs[`${role}quantization_axis`],
    minVal: attrs[`${role}quantization_min_val`],
    maxVal: attrs[`${role}quantization_max_val`],
  }));
  const options = op.includes('Convolution') ? [convolutionOptions(fixture, attrs)] : [];
  return [...operands, ...quantizations, ...options];
}
