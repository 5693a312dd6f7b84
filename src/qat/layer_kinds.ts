import {isFakeQuant} from '../layers/fake_quant.js';
import {describeClass, knownClassOf} from '../layers/known_classes.js';
import {isQuantizedKernel} from '../layers/quantized_kernels.js';
import type {Step} from './layer_graph.js';

/**
 * What quantization does with a layer:
 * - `kernel`: its weights, input and output are quantized.
 * - `mixing`: it makes new values from quantized inputs, so its output gets a range of its own.
 * - `moving`: it only moves or picks values, so they stay on their grid.
 * - `relu`: the clamp of the quantizer after it does its work.
 */
export type Kind = 'kernel' | 'mixing' | 'moving' | 'relu' | 'quantizer' | 'float';

const KERNEL = ['Dense', 'Conv1D', 'Conv2D', 'DepthwiseConv2D', 'DilatedDepthwiseConv2D', 'SeparableConv2D'];
const MIXING = /^(Add|Concatenate|(Global)?AveragePooling\dD|Dilation2D|Erosion2D|CenteredUpSampling2D)$/;
const MOVING =
  /^((Global)?MaxPooling\dD|Flatten|Reshape|Permute|RepeatVector|ZeroPadding2D|Cropping2D|SpaceToDepth|DepthToSpace)$/;

/** These do nothing outside training. */
export const TRAINING_ONLY = /^(Dropout|SpatialDropout1D|GaussianNoise|GaussianDropout|AlphaDropout)$/;

/** The upper end of a ReLU, by the name of an activation function. Nothing for any other function. */
export function reluLimit(activation: unknown): number | undefined {
  return activation === 'relu' ? Infinity : activation === 'relu6' ? 6 : undefined;
}

export function reluLimitOf({layer}: Step): number | undefined {
  const className = knownClassOf(layer);
  if (className === 'ReLU') return (layer.getConfig().maxValue as number | null) ?? Infinity;
  return className === 'Activation' ? reluLimit(layer.getConfig().activation) : undefined;
}

export function normalizesChannels({layer, inputs}: Step): boolean {
  return (
    knownClassOf(layer) === 'BatchNormalization' &&
    [-1, inputs[0].symbol.rank - 1].includes(layer.getConfig().axis as number)
  );
}

function whyKernelIsFloat({layer, inputs}: Step): string | undefined {
  const {dataFormat, padding, dilationRate} = layer.getConfig();
  if (dataFormat === 'channelsFirst') return 'only channelsLast convolutions are quantized';
  if (padding === 'causal') return 'causal padding is not quantized';
  if (inputs[0].symbol.rank > 4) return 'its input has more than four axes';
  const dilated = [dilationRate].flat().some(rate => rate !== 1);
  return knownClassOf(layer) === 'SeparableConv2D' && dilated
    ? 'a dilated separable convolution is not quantized'
    : undefined;
}

/** A step's kind, and for a float one the reason. */
export function classify(step: Step): {kind: Kind; reason?: string} {
  const {layer} = step;
  const className = knownClassOf(layer);
  if (isFakeQuant(layer)) return {kind: 'quantizer'};
  if (isQuantizedKernel(layer)) return {kind: 'kernel'};
  if (KERNEL.includes(className)) {
    const reason = whyKernelIsFloat(step);
    return reason ? {kind: 'float', reason} : {kind: 'kernel'};
  }
  if (MIXING.test(className)) return {kind: 'mixing'};
  if (MOVING.test(className) || TRAINING_ONLY.test(className)) return {kind: 'moving'};
  if (className === 'UpSampling2D') return {kind: layer.getConfig().interpolation === 'nearest' ? 'moving' : 'mixing'};
  if (reluLimitOf(step)) return {kind: 'relu'};
  if (className === 'Activation') {
    const {activation} = layer.getConfig();
    return activation === 'linear' ? {kind: 'moving'} : {kind: 'float', reason: `${activation} has no integer op`};
  }
  const foldable = className === 'BatchNormalization';
  return {
    kind: 'float',
    reason: foldable
      ? 'it does not directly follow a quantized dense or convolution layer'
      : `${describeClass(layer)} has no integer op`,
  };
}
