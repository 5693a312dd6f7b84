// The weights of quantized layers, as integers behind a dequantize node.
import {dispose, type Tensor, tidy} from '@tensorflow/tfjs-core';
import {levelsOf, nudge} from '../../../kernels/shared/nudge.js';
import {isTransposed, kernelOf, type QuantizedKernelLayer} from '../../layers/quantized_kernels.js';
import {roundMatrix} from '../../layers/weight_rounding.js';
import type {Graph} from '../../model/graph.js';
import type {Ref} from '../../model/node.js';
import {addUniform} from '../../model/quantization.js';

/** Integers, row after row, with a scale for each column. */
export interface Levels {
  levels: Int8Array;
  scales: Float32Array;
}

/** From the layers' own fake quantization, so that no weight rounds the other way. */
export async function levelsOfMatrix(matrix: () => Tensor, bits: number): Promise<Levels> {
  const tensors = tidy(() => roundMatrix(matrix(), bits));
  const [weights, limits] = await Promise.all(tensors.map(tensor => tensor.data())).finally(() => dispose(tensors));
  const scales = Float32Array.from(limits, limit => nudge(-limit, limit, levelsOf(bits, true)).scale);
  const levels = new Int8Array(weights.length);
  for (let i = 0; i < levels.length; i++) levels[i] = Math.round(weights[i] / scales[i % scales.length]);
  return {levels, scales};
}

export function addDequantize(graph: Graph, levels: Ref, scales: Float32Array, axis: number): Ref {
  const quantization = {scales, zeroPoints: Int32Array.of(0), axis, min: -127, max: 127};
  const floats = addUniform(graph, 'UniformDequantize', [levels], [quantization]);
  graph.shapes.set(floats, graph.shapeOf(levels)!);
  return floats;
}

/** Takes [taps, inputs, features] to [taps, features, inputs], or to the reflected kernel. */
function rearranged(levels: Int8Array, inputs: number, features: number, how: 'swapped' | 'reflected'): Int8Array {
  const size = inputs * features;
  return levels.map((_, i) => {
    const first = i - (i % size);
    const within = i % size;
    if (how === 'reflected') return levels[levels.length - size - first + within];
    return levels[first + (within % inputs) * features + Math.floor(within / inputs)];
  });
}

function addTransposedKernel(graph: Graph, layer: QuantizedKernelLayer, {levels, scales}: Levels): Ref {
  const [rows, columns, features, inputs] = kernelOf(layer).shape as number[];
  const isPlain = layer.getClassName() === 'QuantizedDilatedConv2DTranspose';
  const shape = isPlain ? [rows, columns, inputs, features] : [rows, columns, features, inputs];
  const stored = graph.int8s(rearranged(levels, inputs, features, isPlain ? 'reflected' : 'swapped'), shape);
  return addDequantize(graph, stored, scales, isPlain ? 3 : 2);
}

/** The kernel's integers behind a dequantize node, in the shape that the op for an input of this rank takes. */
export async function addKernel(graph: Graph, layer: QuantizedKernelLayer, rank: number): Promise<Ref> {
  const {levels, scales} = await levelsOfMatrix(() => layer.kernelMatrix(), layer.weightBits);
  if (isTransposed(layer)) return addTransposedKernel(graph, layer, {levels, scales});
  const own = kernelOf(layer).shape as number[];
  const [rows = 1, columns = 1] = own.slice(0, -2);
  const window = rank === 2 ? [] : [rows, columns];
  const shape = [...window, layer.depthwiseKernel ? 1 : own[own.length - 2], scales.length];
  const stored = addDequantize(graph, graph.int8s(levels, shape), scales, shape.length - 1);
  const kernel = layer.depthwiseKernel ? graph.add('Reshape', [stored, graph.ints(own)]) : stored;
  graph.shapes.set(kernel, layer.depthwiseKernel ? own : shape);
  return kernel;
}
