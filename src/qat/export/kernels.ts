import {dispose, type Tensor, tidy} from '@tensorflow/tfjs-core';
import {INT32_MAX, INT32_MIN} from '../../../kernels/shared/checks.js';
import {clamp} from '../../../kernels/shared/float32.js';
import {levelsOf, nudge} from '../../../kernels/shared/nudge.js';
import {channelsLastBytes} from '../../graph/dimension_numbers.js';
import type {Layer} from '../../layers/base.js';
import {kernelOf, type QuantizedKernelLayer} from '../../layers/quantized_kernels.js';
import {weightsOf} from '../layer_copies.js';
import type {Attributes, GraphWriter} from './graph_writer.js';
import {type Activation, type Grid, qint32, type Quantized, quantizedNode, requantize, spanOf} from './grid.js';

/** Each output channel is `gain * (inputs . weights) + bias`. */
interface Affine {
  gains: number[];
  biases: number[];
}

/** A layer's integer weights, [inputs, channels], and the real size of each channel's step. */
interface Levels {
  levels: Int8Array;
  steps: number[];
}

async function read(tensor: Tensor): Promise<number[]> {
  return Array.from(await tensor.data());
}

/** Taken from the layer's own fake quantization, so that no weight rounds the other way. */
async function levelsOfLayer(layer: QuantizedKernelLayer): Promise<Levels> {
  const tensors = tidy(() => layer.quantizedMatrix());
  const [weights, limits] = await Promise.all(tensors.map(tensor => tensor.data())).finally(() => dispose(tensors));
  const steps = Array.from(limits, limit => nudge(-limit, limit, levelsOf(layer.weightBits, true)).scale);
  return {levels: Int8Array.from(weights, (weight, i) => Math.round(weight / steps[i % steps.length])), steps};
}

/**
 * Batch normalization scales each channel, and weights have a scale for each channel. So folding
 * it changes scales and signs alone, and the integers stay those that were trained.
 */
async function affineOf(layer: QuantizedKernelLayer, channels: number, normalization?: Layer): Promise<Affine> {
  const filled = (value: number): number[] => new Array<number>(channels).fill(value);
  const biases = layer.bias ? await read(layer.bias.read()) : filled(0);
  if (!normalization) return {gains: filled(1), biases};
  const {scale, center, epsilon} = normalization.getConfig();
  const weights = await Promise.all(weightsOf(normalization).map(weight => read(weight.read())));
  const gamma = scale ? weights.shift()! : filled(1);
  const beta = center ? weights.shift()! : filled(0);
  const [mean, variance] = weights;
  const gains = gamma.map((value, c) => value / Math.sqrt(variance[c] + (epsilon as number)));
  return {gains, biases: biases.map((bias, c) => (bias - mean[c]) * gains[c] + beta[c])};
}

/**
 * The step of a qint32 sum: from 2^17 to 2^21 to the output's span, so that the bias barely rounds
 * and floats still hold the sums. It is a power of two from `exact`, so sums stay exact.
 */
function sumStep(exact: number, output: Grid): number {
  const power = Math.log2(spanOf(output) / exact);
  return exact * 2 ** clamp(0, Math.ceil(power - 21), Math.floor(power - 17));
}

function convolutionOf(
  layer: QuantizedKernelLayer,
  rank: number,
  channels: number,
): [kernelShape: number[], Attributes] {
  const shape = kernelOf(layer).shape as number[];
  const perAxis = (values?: number[]): number[] => Array.from({length: rank - 2}, (_, axis) => values?.[axis] ?? 1);
  const unlessOnes = (name: string, values: number[]): Attributes =>
    values.some(value => value > 1) ? {[name]: values} : {};
  const attributes = {
    padding: (layer.padding ?? 'valid').toUpperCase(),
    ...unlessOnes('window_strides', perAxis(layer.strides)),
    ...(layer.depthwiseKernel && {feature_group_count: shape[2]}),
    ...(layer.getClassName() !== 'QuantizedDepthwiseConv2D' && unlessOnes('rhs_dilation', perAxis(layer.dilationRate))),
    dimension_numbers: String.fromCharCode(...channelsLastBytes(rank)),
  };
  // A dense layer on a sequence or an image is a convolution with a window of 1.
  return [
    layer.depthwiseKernel ? [shape[0], shape[1], 1, channels] : [...perAxis().slice(shape.length - 2), ...shape],
    attributes,
  ];
}

/** Writes dense and convolution layers. A shared layer's weights are stored once. */
export class KernelWriter {
  private readonly stored = new Map<string, string>();

  constructor(private readonly graph: GraphWriter) {}

  /**
   * Two nodes do all of a layer. The bias is the zero point of the sums, and the requantization
   * clamps as the ReLU would, so no Add or ClipByValue passes over the activations.
   */
  async write(
    layer: QuantizedKernelLayer,
    normalization: Layer | undefined,
    input: Activation,
    rank: number,
    output: Grid,
  ): Promise<string> {
    const {graph} = this;
    const {levels, steps} = await levelsOfLayer(layer);
    const channels = steps.length;
    const {gains, biases} = await affineOf(layer, channels, normalization);
    if (![...steps, ...gains, ...biases].every(Number.isFinite))
      throw new Error(`toInt8Model: layer '${layer.name}' has weights that are not finite`);
    const weightScales = steps.map((step, c) => Math.max(Math.fround(step * Math.abs(gains[c])), 1e-30));
    const sumScales = weightScales.map(scale => sumStep(scale * input.grid!.scale, output));

    const [shape, attributes] =
      rank === 2 ? [[levels.length / channels, channels], {}] : convolutionOf(layer, rank, channels);
    const key = `${layer.id} ${shape} ${gains.map(gain => Number(gain < 0)).join('')}`;
    if (!this.stored.has(key))
      this.stored.set(
        key,
        graph.int8s(
          levels.map((level, i) => (gains[i % channels] < 0 ? -level : level)),
          shape,
        ),
      );

    const zeros = graph.ints(new Int32Array(channels));
    const rhs: Quantized = {
      constants: [graph.floats(weightScales), zeros],
      axis: shape.length - 1,
      minVal: -127,
      maxVal: 127,
    };
    const scales = graph.floats(sumScales);
    const offsets = graph.ints(biases.map((bias, c) => clamp(Math.round(bias / sumScales[c]), INT32_MIN, INT32_MAX)));
    const op = rank === 2 ? 'UniformQuantizedDot' : 'UniformQuantizedConvolution';
    const sums = quantizedNode(
      graph,
      op,
      [input.levels(), this.stored.get(key)!],
      {lhs_: input.grid!, rhs_: rhs, output_: qint32([scales, offsets], rank - 1)},
      attributes,
    );
    return requantize(graph, sums, qint32([scales, zeros], rank - 1), output);
  }
}
