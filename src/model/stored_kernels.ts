// Reads the integers of a product's kernel, which a graph keeps behind a dequantize node.
import {channelsAlong, ofChannel} from '../../kernels/shared/quantization.js';
import type {Product} from './float_products.js';
import type {Graph} from './graph.js';
import type {Ref} from './node.js';
import {type Quantization, quantizationOf} from './quantization.js';

export interface StoredKernel {
  /** The constant, in the order in which the product's node takes it. */
  levels: Ref;
  quantization: Quantization;
  /** For each feature. */
  scales: number[];
  zeroPoints: number[];
}

export function storedKernelOf(graph: Graph, {kernel, shape, swappedAxis}: Product): StoredKernel | undefined {
  const node = graph.producer(graph.producer(kernel, 'Reshape')?.inputs[0] ?? kernel, 'UniformDequantize');
  const stored = node && graph.weight(node.inputs[0]);
  const quantization = stored && quantizationOf(graph, node);
  if (!quantization) return undefined;
  const features = shape[shape.length - 1];
  const {axis} = quantization;
  const along = channelsAlong(stored.spec.shape, axis);
  const {count, inner} = swappedAxis === undefined ? along : {...along, inner: 1};
  if (swappedAxis !== undefined && count > 1 && (axis !== swappedAxis || node.name !== kernel)) return undefined;
  if (features % (count * inner) !== 0 || count !== quantization.scales.length) return undefined;
  const perFeature = (values: ArrayLike<number>): number[] =>
    new Array<number>(features).fill(0).map((_, feature) => ofChannel(values, Math.floor(feature / inner) % count));
  return {
    levels: node.inputs[0],
    quantization,
    scales: perFeature(quantization.scales),
    zeroPoints: perFeature(quantization.zeroPoints),
  };
}
