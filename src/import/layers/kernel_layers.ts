import {dispose, tidy} from '@tensorflow/tfjs-core';
import {levelsOf, nudge} from '../../../kernels/shared/nudge.js';
import {kernelOf, type QuantizedKernelLayer} from '../../layers/quantized_kernels.js';
import type {Graph} from '../../model/graph.js';
import type {Ref} from '../../model/node.js';
import {addUniform} from '../../model/quantization.js';
import {asImage, imageAttribute} from './spatial_layers.js';

/** The kernel's integers behind a dequantize node, in the shape that the op for an input of this rank takes. */
export async function addKernel(graph: Graph, layer: QuantizedKernelLayer, rank: number): Promise<Ref> {
  // From the layer's own fake quantization, so that no weight rounds the other way.
  const tensors = tidy(() => layer.quantizedMatrix());
  const [weights, limits] = await Promise.all(tensors.map(tensor => tensor.data())).finally(() => dispose(tensors));
  const scales = Float32Array.from(limits, limit => nudge(-limit, limit, levelsOf(layer.weightBits, true)).scale);
  const levels = new Int8Array(weights.length);
  for (let i = 0; i < levels.length; i++) levels[i] = Math.round(weights[i] / scales[i % scales.length]);

  const own = kernelOf(layer).shape as number[];
  const [rows = 1, columns = 1] = own.slice(0, -2);
  const window = rank === 2 ? [] : [rows, columns];
  const shape = [...window, layer.depthwiseKernel ? 1 : own[own.length - 2], scales.length];
  const quantization = {scales, zeroPoints: Int32Array.of(0), axis: shape.length - 1, min: -127, max: 127};
  const stored = addUniform(graph, 'UniformDequantize', [graph.int8s(levels, shape)], [quantization]);
  const kernel = layer.depthwiseKernel ? graph.add('Reshape', [stored, graph.ints(own)]) : stored;
  graph.shapes.set(kernel, layer.depthwiseKernel ? own : shape);
  return kernel;
}

/** A dense layer on a sequence or an image is a convolution with a window of 1. */
export function addProduct(graph: Graph, layer: QuantizedKernelLayer, x: Ref, shape: number[], kernel: Ref): Ref {
  if (shape.length === 2) return graph.add('MatMul', [x, kernel]);
  const ignoresRate = layer.getClassName() === 'QuantizedDepthwiseConv2D';
  return asImage(graph, x, shape, image =>
    graph.add(layer.depthwiseKernel ? 'DepthwiseConv2dNative' : 'Conv2D', [image, kernel], {
      strides: imageAttribute(layer.strides, shape.length),
      dilations: imageAttribute(ignoresRate ? 1 : layer.dilationRate, shape.length),
      padding: (layer.padding ?? 'valid').toUpperCase(),
    }),
  );
}
