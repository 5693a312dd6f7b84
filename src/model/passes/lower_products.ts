import type {Grid} from '../../../kernels/program/steps.js';
import {INT32_MAX, INT32_MIN} from '../../../kernels/shared/checks.js';
import {clamp} from '../../../kernels/shared/float32.js';
import {channelsAlong, ofChannel} from '../../../kernels/shared/quantization.js';
import {channelsLastBytes} from '../../graph/dimension_numbers.js';
import type {Graph} from '../graph.js';
import {Grids} from '../grids.js';
import type {Attributes, Ref} from '../node.js';
import {type Chain, chainBefore, type Product} from '../products.js';
import {addUniform, asGrid, byteOffsetOf, perTensor, type Quantization, quantizationOf} from '../quantization.js';
import {decodeLevels} from '../weights.js';

/** A kernel's integers, with a scale and a zero point for each feature. */
interface Weights {
  levels: Int8Array;
  scales: number[];
  zeroPoints: number[];
}

function weightsOf(graph: Graph, {kernel, shape}: Product): Weights | undefined {
  const node = graph.producer(graph.producer(kernel, 'Reshape')?.inputs[0] ?? kernel, 'UniformDequantize');
  const stored = node && graph.weight(node.inputs[0]);
  const quantization = stored && quantizationOf(graph, node);
  const offset = quantization && byteOffsetOf(quantization);
  const levels = offset === undefined ? undefined : decodeLevels(stored!, offset);
  if (!levels) return undefined;
  const features = shape[shape.length - 1];
  const {count, inner} = channelsAlong(stored!.spec.shape, quantization!.axis);
  if (features % (count * inner) !== 0 || count !== quantization!.scales.length) return undefined;
  const perFeature = (values: ArrayLike<number>): number[] =>
    Array.from({length: features}, (_, feature) => ofChannel(values, Math.floor(feature / inner) % count));
  const zeroPoints = perFeature(quantization!.zeroPoints).map(zeroPoint => zeroPoint - offset!);
  return {levels, scales: perFeature(quantization!.scales), zeroPoints};
}

/** A gain changes a channel's scale and sign alone, so the integers stay those that were trained. */
function withGains({levels, scales, zeroPoints}: Weights, gains: number[]): Weights {
  // -128 has no opposite, so where it occurs the levels are mirrored about -1/2.
  const mirror = gains.some(gain => gain < 0) && (levels.includes(-128) || zeroPoints.includes(-128)) ? -1 : 0;
  const signed = (level: number, i: number): number => (gains[i % gains.length] < 0 ? mirror - level : level);
  return {
    levels: levels.map(signed),
    scales: scales.map((scale, feature) => Math.max(Math.fround(scale * Math.abs(gains[feature])), 1e-30)),
    zeroPoints: zeroPoints.map(signed),
  };
}

/**
 * The step of a qint32 sum: from 2^17 to 2^21 to the output's span, so that the bias barely rounds
 * and floats still hold the sums. It is a power of two from `exact`, so sums stay exact.
 */
function sumStep(exact: number, {scale}: Grid): number {
  const power = Math.log2((scale * 256) / exact);
  return exact * 2 ** clamp(0, Math.ceil(power - 21), Math.floor(power - 17));
}

function convolutionAttributes({groups, strides, rates, spreads, padding}: Product): Attributes {
  const unlessOnes = (name: string, values: number[]): Attributes =>
    values.some(value => value > 1) ? {[name]: values} : {};
  return {
    ...(typeof padding[0] === 'string'
      ? {padding: padding[0].toUpperCase()}
      : {padding: 'EXPLICIT', explicit_padding: padding.flat() as number[]}),
    ...unlessOnes('window_strides', strides),
    ...unlessOnes('lhs_dilation', spreads),
    ...unlessOnes('rhs_dilation', rates),
    ...(groups > 1 && {feature_group_count: groups}),
    dimension_numbers: String.fromCharCode(...channelsLastBytes(4)),
  };
}

class Lowering {
  private readonly grids: Grids;
  /** A kernel that several products share is stored once. */
  private readonly stored = new Map<string, Ref>();

  constructor(private readonly graph: Graph) {
    this.grids = new Grids(graph);
  }

  /** The bias is the zero point of the sums, and the requantization clamps as a ReLU would. */
  write({product, gains, biases, reshapes}: Chain, output: Grid): Ref | undefined {
    const {graph, grids} = this;
    const input = grids.of(product.x);
    const trained = input && weightsOf(graph, product);
    if (!trained) return undefined;
    const {levels, scales, zeroPoints} = withGains(trained, gains);
    const key = `${product.kernel} ${gains.map(gain => Number(gain < 0)).join('')}`;
    if (!this.stored.has(key)) this.stored.set(key, graph.int8s(levels, product.shape));

    const axis = product.shape.length - 1;
    const perFeature = (values: number[], offsets: number[], min = INT32_MIN, max = INT32_MAX): Quantization => ({
      scales: Float32Array.from(values),
      zeroPoints: Int32Array.from(offsets),
      axis,
      min,
      max,
    });
    const steps = scales.map(scale => sumStep(scale * input.scale, output));
    const offsets = biases.map((bias, feature) => clamp(Math.round(bias / steps[feature]), INT32_MIN, INT32_MAX));
    const sums = addUniform(
      graph,
      axis === 1 ? 'UniformQuantizedDot' : 'UniformQuantizedConvolution',
      [grids.levelsOf(product.x), this.stored.get(key)!],
      [perTensor(input), perFeature(scales, zeroPoints, -128, 127), perFeature(steps, offsets)],
      axis === 1 ? {} : convolutionAttributes(product),
    );
    const result = addUniform(graph, 'UniformRequantize', [sums], [perFeature(steps, [0]), perTensor(output)]);
    return reshapes.reduce((x, {op, inputs, attr}) => graph.add(op, [x, ...inputs.slice(1)], attr), result);
  }
}

/**
 * A product of values on a grid and quantized weights, with its bias and batch normalization, becomes two
 * integer nodes if its result is quantized.
 */
export function lowerProducts(graph: Graph): void {
  const lowering = new Lowering(graph);
  graph.rewrite(node => {
    if (!node.is('UniformQuantize') || !graph.hasSoleReader(node.inputs[0])) return undefined;
    const [chain, output] = [chainBefore(graph, node.inputs[0]), asGrid(quantizationOf(graph, node))];
    return chain && output && lowering.write(chain, output);
  });
}
