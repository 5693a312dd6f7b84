import type {GraphModel} from '@tensorflow/tfjs-converter';
import {
  concat,
  dispose,
  max,
  mean,
  reshape,
  square,
  squaredDifference,
  stack,
  type Tensor,
  tidy,
} from '@tensorflow/tfjs-core';
import type {LayersModel} from '@tensorflow/tfjs-layers';
import {fail} from '../../kernels/shared/checks.js';
import {weightsOf} from '../layers/copying.js';
import {type FakeQuant, isFakeQuant} from '../layers/fake_quant.js';
import {isQuantizedKernel, type QuantizedKernelLayer} from '../layers/quantized_kernels.js';
import {hasQuantizedMatrices, isMatrix, type QuantizedWeightsLayer} from '../layers/quantized_weights.js';
import {roundMatrix} from '../layers/weight_rounding.js';
import {GRAPH_REPORTS, type GraphReport} from '../quantize/report.js';
import type {SampleData} from '../samples/batches.js';
import {type BatchOptions, meanOf, observe, type Observation} from './observe.js';
import {exactValues} from './exact_values.js';
import {floatReasons} from './float_reasons.js';
import {kerasDifference} from './keras_differences.js';
import {layerGraph, type Step, type Value} from '../layers/layer_graph.js';

export interface QuantizerReport {
  bits: number;
  /** Absent until the quantizer has seen data. For weights, the widest channel's. */
  range?: [min: number, max: number];
  /** The root mean square of what quantization changes, over that of the values. Activations need data for it. */
  error?: number;
}

export interface LayerReport {
  name: string;
  className: string;
  /** Present if the exported model runs the layer in float. */
  floatReason?: string;
  /** Present if the layer computes something other than in Keras, or rounds what must be exact. */
  warning?: string;
  /** `channelLimits` holds the upper end of each output channel's symmetric range, kernel after kernel. */
  weights?: QuantizerReport & {channelLimits: number[]};
  /** The layer's output, after any batch normalization and ReLU fused into it. */
  activations?: QuantizerReport;
}

const OP = 'quantizationReport';

function errorTerms(x: Tensor, quantized: Tensor): Tensor {
  return stack([mean(squaredDifference(x, quantized)), mean(square(x))]);
}

function relativeError(squaredError: number, squaredSize: number): number {
  return squaredSize === 0 ? 0 : Math.sqrt(squaredError / squaredSize);
}

async function reportWeights(layer: QuantizedKernelLayer | QuantizedWeightsLayer): Promise<LayerReport['weights']> {
  const tensors = tidy(() => {
    const matrices = isQuantizedKernel(layer)
      ? [layer.kernelMatrix()]
      : weightsOf(layer)
          .filter(isMatrix)
          .map(weight => weight.read());
    const rounded = matrices.map(matrix => roundMatrix(matrix, layer.weightBits));
    const joined = (parts: Tensor[]): Tensor => concat(parts.map(part => reshape(part, [-1])));
    const limits = joined(rounded.map(([, each]) => each));
    return [errorTerms(joined(matrices), joined(rounded.map(([each]) => each))), limits, max(limits)];
  });
  const [terms, limits, [widest]] = await Promise.all(tensors.map(tensor => tensor.data())).finally(() =>
    dispose(tensors),
  );
  return {
    bits: layer.weightBits,
    range: [-widest, widest],
    error: relativeError(terms[0], terms[1]),
    channelLimits: [...limits],
  };
}

async function reportActivations(quantizer: FakeQuant, observations?: Observation[]): Promise<QuantizerReport> {
  return {
    bits: quantizer.bits,
    ...(quantizer.hasRange && {range: await quantizer.readRange()}),
    ...(observations && {error: relativeError(meanOf(observations, 0), meanOf(observations, 1))}),
  };
}

function warningOf({layer, outputs}: Step, exact: Map<Value, string>): string | undefined {
  const misplaced = isFakeQuant(layer) && layer.source && exact.get(outputs[0]);
  return misplaced ? `it is quantized, and ${misplaced}. Quantize the float model again` : kerasDifference(layer);
}

/**
 * Describes each input and layer of a quantized model, in order: its bits, ranges and quantization
 * error, or why it stays in float. With sample data it also measures the error of activations.
 *
 * ```js
 * for (const {name, activations} of await quantizationReport(quantized, images)) console.log(name, activations);
 * ```
 */
export function quantizationReport(
  model: LayersModel,
  data?: SampleData,
  options?: BatchOptions,
): Promise<LayerReport[]>;
/**
 * For a result of `quantizeGraphModel`: each layer's mode and error, the outputs' error, and the bytes saved.
 *
 * ```js
 * const {layers, outputs, bytes} = await quantizationReport(int8);
 * ```
 */
export function quantizationReport(model: GraphModel): Promise<GraphReport>;
export async function quantizationReport(
  model: LayersModel | GraphModel,
  data?: SampleData,
  options: BatchOptions = {},
): Promise<LayerReport[] | GraphReport> {
  if (typeof (model as GraphModel)?.executeAsync !== 'function')
    return reportLayers(model as LayersModel, data, options);
  return (
    GRAPH_REPORTS.get(model as GraphModel) ??
    fail(OP, 'model must be a LayersModel, or the GraphModel that quantizeGraphModel returned. A report is not saved')
  );
}

async function reportLayers(
  model: LayersModel,
  data: SampleData | undefined,
  options: BatchOptions,
): Promise<LayerReport[]> {
  const graph = layerGraph(OP, model);
  const {inputs, steps} = graph;
  const quantizers = [...new Set(steps.map(({layer}) => layer))].filter(isFakeQuant);
  if (data !== undefined) for (const quantizer of quantizers) quantizer.checkHasRange(OP);
  const observed =
    data &&
    (await observe(OP, model, quantizers, data, options, (quantizer, x) => {
      const quantized = quantizer.quantize(x);
      return [errorTerms(x, quantized), quantized];
    }));

  const exact = exactValues(graph);
  const reasons = await floatReasons(model, graph, exact);
  const rows = new Map<string, LayerReport>();
  for (const {sourceLayer} of inputs.map(({symbol}) => symbol))
    rows.set(sourceLayer.name, {name: sourceLayer.name, className: 'InputLayer'});
  for (const step of steps) {
    const {layer} = step;
    if (rows.has(layer.name)) continue;
    const floatReason = reasons.get(step);
    const warning = warningOf(step, exact);
    const row: LayerReport = {
      name: layer.name,
      className: layer.getClassName(),
      ...(floatReason && {floatReason}),
      ...(warning && {warning}),
    };
    if (isQuantizedKernel(layer) || hasQuantizedMatrices(layer)) row.weights = await reportWeights(layer);
    if (isFakeQuant(layer)) {
      // The second use of a shared layer has a range, and so a row, of its own.
      const source = layer.source && rows.get(layer.source.name);
      const owner = source && !source.activations ? source : row;
      owner.activations = await reportActivations(layer, observed?.get(layer));
      if (warning) owner.warning = warning;
      if (owner !== row) continue;
    }
    rows.set(layer.name, row);
  }
  return [...rows.values()];
}
