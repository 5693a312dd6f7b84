import {isFakeQuant} from './fake_quant.js';
import {describeClass, knownClassOf, withInnerLayers} from './known_classes.js';
import {isQuantizedKernel} from './quantized_kernels.js';
import {hasQuantizedMatrices, QUANTIZED_WEIGHTS} from './quantized_weights.js';
import type {Step} from './layer_graph.js';

/**
 * What quantization does with a layer:
 * - `kernel`: its weights, input and output are quantized.
 * - `weights`: its weights are quantized, and it computes in float.
 * - `mixing`: it makes new values from quantized inputs, so its output gets a range of its own.
 * - `arithmetic`: `mixing` after integer layers. Elsewhere it may be what scales raw inputs, and stays float.
 * - `function`: of one value. The quantizers around it make it a table.
 * - `moving`: it only moves or picks values, so they stay on their grid.
 * - `relu`: the clamp of the quantizer after it does its work.
 */
export type Kind =
  'kernel' | 'weights' | 'mixing' | 'arithmetic' | 'function' | 'moving' | 'relu' | 'quantizer' | 'float';

const KERNEL = /^(Dense|Conv[12]D|(Dilated)?(DepthwiseConv2D|Conv2DTranspose)|SeparableConv2D)$/;
const ARITHMETIC = /^(Multiply|Maximum|Minimum|Average|BatchNormalization|PReLU)$/;
const FUNCTION = /^(Activation|LeakyReLU|ELU|ThresholdedReLU|Rescaling)$/;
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
  const {dataFormat, padding} = layer.getConfig();
  if (dataFormat === 'channelsFirst') return 'only channelsLast convolutions are quantized';
  if (padding === 'causal') return 'causal padding is not quantized';
  return inputs[0].symbol.rank > 4 ? 'its input has more than four axes' : undefined;
}

/** A wrapper counts only around layers whose weights of rank 2 have a column for each output. */
function takesQuantizedWeights({layer}: Step): boolean {
  const [outer, ...inner] = withInnerLayers(layer).map(knownClassOf);
  const fits = (name: string): boolean =>
    QUANTIZED_WEIGHTS.has(name) || /^(Dense|(SimpleRNN|GRU|LSTM)Cell)$/.test(name);
  return QUANTIZED_WEIGHTS.has(outer) && inner.every(fits);
}

/** A step's kind, and for a float one the reason. */
export function classify(step: Step): {kind: Kind; reason?: string} {
  const {layer} = step;
  const className = knownClassOf(layer);
  if (isFakeQuant(layer)) return {kind: 'quantizer'};
  if (isQuantizedKernel(layer)) return {kind: 'kernel'};
  if (KERNEL.test(className)) {
    const reason = whyKernelIsFloat(step);
    return reason ? {kind: 'float', reason} : {kind: 'kernel'};
  }
  if (hasQuantizedMatrices(layer) || takesQuantizedWeights(step)) return {kind: 'weights'};
  if (ARITHMETIC.test(className)) return {kind: 'arithmetic'};
  if (MIXING.test(className)) return {kind: 'mixing'};
  if (MOVING.test(className) || TRAINING_ONLY.test(className)) return {kind: 'moving'};
  if (className === 'UpSampling2D') return {kind: layer.getConfig().interpolation === 'nearest' ? 'moving' : 'mixing'};
  if (reluLimitOf(step)) return {kind: 'relu'};
  const activation = className === 'Activation' ? layer.getConfig().activation : undefined;
  if (activation === 'linear') return {kind: 'moving'};
  if (/softmax/i.test(String(activation))) return {kind: 'float', reason: `${activation} has no integer op`};
  if (FUNCTION.test(className)) return {kind: 'function'};
  return {kind: 'float', reason: `${describeClass(layer)} has no integer op`};
}
