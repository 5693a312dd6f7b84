// A layers model as converters leave it for deployment. Every peer's file is written from this one form.
import type * as tf from '@tensorflow/tfjs';
import {sourcesOf} from './seeding.js';

export interface Weight {
  shape: number[];
  values: Float32Array;
}

/** The ops that are one layer each, by the layer's class. */
const PLAIN_OPS = {
  InputLayer: 'input',
  Conv2D: 'conv',
  DepthwiseConv2D: 'depthwise',
  Dense: 'dense',
  Add: 'add',
  Multiply: 'multiply',
  Concatenate: 'concatenate',
  MaxPooling2D: 'maxPool',
  GlobalAveragePooling2D: 'mean',
  UpSampling2D: 'upsample',
  Reshape: 'reshape',
} as const;

/** Windows have 'same' padding. The hard sigmoid is the usual relu6(x + 3) / 6, which the peers have kernels for. */
export interface Step {
  op: (typeof PLAIN_OPS)[keyof typeof PLAIN_OPS] | 'hardSigmoid' | 'hardSwish';
  /** The place of its layer in the model. Layers' names would depend on which models were built before. */
  id: number;
  inputs: number[];
  /** The output's, without the batch. */
  shape: number[];
  strides?: number[];
  window?: number[];
  kernel?: Weight;
  bias?: Weight;
  activation?: 'relu' | 'relu6';
}

/** A layer's output is its step's output times `gain`. */
interface Value {
  step: Step;
  gain: number;
}

/** tfjs's hard sigmoid of x is the usual one of 1.2x. */
const SLOPE_RATIO = 1.2;

function weightsOf(layer: tf.layers.Layer): Weight[] {
  return layer.getWeights().map(weight => ({shape: weight.shape, values: Float32Array.from(weight.dataSync())}));
}

/** Changes a product's weights so that channel c of its output y becomes scale(c) * y + shift(c). */
function rescale(step: Step, scale: (c: number) => number, shift: (c: number) => number = () => 0): void {
  const {kernel, bias} = step;
  if (!kernel || !bias || step.activation) throw new Error(`foldModel: cannot fold a scale into step ${step.id}`);
  kernel.values = kernel.values.map((value, i) => value * scale(i % bias.values.length));
  bias.values = bias.values.map((value, c) => value * scale(c) + shift(c));
}

function newStep(op: Step['op'], id: number, layer: tf.layers.Layer, inputs: Value[]): Step {
  const shape = (layer.outputShape as number[]).slice(1);
  const {strides, poolSize} = layer.getConfig() as {strides?: number[]; poolSize?: number[]};
  return {op, id, inputs: inputs.map(({step}) => step.id), shape, strides, window: poolSize};
}

function foldActivation(id: number, layer: tf.layers.Layer, x: Value): Value {
  const {activation} = layer.getConfig();
  if (activation === 'relu' || activation === 'relu6') {
    x.step.activation = activation;
    return x;
  }
  rescale(x.step, () => SLOPE_RATIO);
  x.gain /= SLOPE_RATIO;
  return {step: newStep('hardSigmoid', id, layer, [x]), gain: 1};
}

function foldLayer(id: number, layer: tf.layers.Layer, inputs: Value[]): Value {
  const className = layer.getClassName();
  const [x, other] = inputs;
  if (className === 'Activation') return foldActivation(id, layer, x);
  if (className === 'BatchNormalization') {
    const [gamma, beta, mean, variance] = weightsOf(layer).map(({values}) => values);
    const epsilon = layer.getConfig().epsilon as number;
    const scales = gamma.map((value, c) => value / Math.sqrt(variance[c] + epsilon));
    rescale(
      x.step,
      c => scales[c],
      c => beta[c] - mean[c] * scales[c],
    );
    return x;
  }
  if (className === 'Multiply' && other.step.op === 'hardSigmoid' && other.step.inputs[0] === x.step.id)
    return {step: newStep('hardSwish', id, layer, [x]), gain: x.gain};

  if (!(className in PLAIN_OPS)) throw new Error(`foldModel: no step for the class ${className}`);
  const step = newStep(PLAIN_OPS[className as keyof typeof PLAIN_OPS], id, layer, inputs);
  if (step.op === 'add' && x.gain !== other.gain) throw new Error(`foldModel: '${layer.name}' adds unlike gains`);
  if (layer.weights.length === 0) return {step, gain: x?.gain ?? 1};
  const channels = step.shape[step.shape.length - 1];
  const [kernel, bias = {shape: [channels], values: new Float32Array(channels)}] = weightsOf(layer);
  kernel.values = kernel.values.map(value => value * x.gain);
  return {step: {...step, kernel, bias}, gain: 1};
}

/** The steps of one of the catalog's models, from its input to its output. */
export function foldModel(model: tf.LayersModel): Step[] {
  const values = new Map<tf.layers.Layer, Value>();
  for (const [id, layer] of model.layers.entries()) {
    const inputs = sourcesOf(layer).map(source => values.get(source)!);
    values.set(layer, foldLayer(id, layer, inputs));
  }
  const steps = [...new Set([...values.values()].map(({step}) => step))];
  // A hard-swish leaves its hard sigmoid unread.
  const read = new Set(steps.flatMap(({inputs}) => inputs));
  return steps.filter(({op, id}) => op !== 'hardSigmoid' || read.has(id));
}
