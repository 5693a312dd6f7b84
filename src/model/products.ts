// Reads float convolutions and matrix products, and the ops for each channel that follow them.
import type {Convolution} from '../../kernels/program/steps.js';
import type {Padding} from '../../kernels/shared/window.js';
import type {Graph} from './graph.js';
import {targetShapeOf} from './moves.js';
import type {Node, Ref} from './node.js';
import {ADDITIONS, isChannelsFirst, perChannelOf} from './operands.js';
import {imagePair} from './windows.js';

/** A product with its kernel seen as [...window, inputs of a group, features]. */
export interface Product extends Omit<Convolution, 'weights' | 'weightZeroPoints'> {
  node: Node;
  x: Ref;
  kernel: Ref;
}

function paddingOf(node: Node): Padding[] | undefined {
  const padding = node.text('padding').toLowerCase();
  if (padding === 'same' || padding === 'valid') return [padding, padding];
  const amounts = node.integers('explicit_paddings');
  return amounts.length === 8 ? [2, 4].map(first => [amounts[first], amounts[first + 1]]) : undefined;
}

export function productOf(graph: Graph, node: Node): Product | undefined {
  const [x, kernel] = node.inputs;
  const shape = node.is('MatMul', 'Conv2D', 'DepthwiseConv2dNative') && graph.shapeOf(kernel);
  if (!shape) return undefined;
  if (node.is('MatMul')) {
    const isPlain = shape.length === 2 && !node.flag('transpose_a') && !node.flag('transpose_b');
    return isPlain ? {node, x, kernel, shape, groups: 1, strides: [], rates: [], spreads: [], padding: []} : undefined;
  }
  const [strides, rates, padding] = [imagePair(node, 'strides'), imagePair(node, 'dilations'), paddingOf(node)];
  if (!strides || !rates || !padding || shape.length !== 4) return undefined;
  const common = {node, x, kernel, strides, rates, spreads: [1, 1], padding};
  if (node.is('Conv2D')) return {...common, shape, groups: 1};
  return {...common, shape: [shape[0], shape[1], 1, shape[2] * shape[3]], groups: shape[2]};
}

/** A product, and what follows it up to some value: each channel is `gain * sum + bias`, and is then reshaped. */
export interface Chain {
  product: Product;
  gains: number[];
  biases: number[];
  reshapes: Node[];
}

const SCALINGS = [...ADDITIONS, 'Sub', 'Mul', 'RealDiv'];
const RESHAPES = ['Identity', 'Reshape', 'Squeeze', 'ExpandDims'];

/** Which input of a node carries the activations. The other is a constant. */
function carrierOf(graph: Graph, {op, inputs}: Node): number {
  const first = graph.producer(inputs[0], 'UniformDequantize')?.inputs[0] ?? inputs[0];
  return SCALINGS.includes(op) && graph.weight(first) ? 1 : 0;
}

/** The rank after a reshape, if the channels stay on the last axis. */
function rankAfter(graph: Graph, node: Node, rank: number, channels: number): number | undefined {
  if (node.is('Identity')) return rank;
  if (node.is('Reshape')) {
    const shape = targetShapeOf(graph, node);
    return shape?.[shape.length - 1] === channels ? shape.length : undefined;
  }
  if (node.is('ExpandDims'))
    return [undefined, -1, rank].includes(graph.list(node.inputs[1])?.[0]) ? undefined : rank + 1;
  const axes = node.integers('squeeze_dims');
  return axes.length > 0 && !axes.includes(-1) && !axes.includes(rank - 1) ? rank - axes.length : undefined;
}

function applyScaling(chain: Chain, node: Node, values: Float32Array, isReversed: boolean): void {
  const {gains, biases} = chain;
  values.forEach((value, channel) => {
    let [gain, bias] = [1, value];
    if (node.is('Mul', 'RealDiv')) [gain, bias] = [node.is('Mul') ? value : 1 / value, 0];
    if (node.is('Sub')) [gain, bias] = isReversed ? [-1, value] : [1, -value];
    gains[channel] *= gain;
    biases[channel] = biases[channel] * gain + bias;
  });
}

/** The chain that ends in this value, if nothing else reads any part of it. */
export function chainBefore(graph: Graph, end: Ref): Chain | undefined {
  const links: Node[] = [];
  let node = graph.producer(end);
  for (; node?.is(...SCALINGS, ...RESHAPES); node = graph.producer(node.inputs[carrierOf(graph, node)])) {
    if (!graph.hasSoleReader(node.inputs[carrierOf(graph, node)])) return undefined;
    links.unshift(node);
  }
  const product = node && productOf(graph, node);
  if (!product) return undefined;
  const channels = product.shape[product.shape.length - 1];
  const filled = (value: number): number[] => new Array<number>(channels).fill(value);
  const chain: Chain = {product, gains: filled(1), biases: filled(0), reshapes: []};
  let rank: number | undefined = product.shape.length;
  for (const link of links) {
    if (link.is(...RESHAPES)) {
      rank = rankAfter(graph, link, rank, channels);
      if (rank === undefined) return undefined;
      chain.reshapes.push(link);
      continue;
    }
    const isReversed = carrierOf(graph, link) === 1;
    const values = perChannelOf(graph, link.inputs[isReversed ? 0 : 1], rank, channels);
    if (!values || isChannelsFirst(link) || (isReversed && link.is('RealDiv'))) return undefined;
    applyScaling(chain, link, values, isReversed);
  }
  return [...chain.gains, ...chain.biases].every(Number.isFinite) ? chain : undefined;
}
