// Reads the ops for each channel that follow a product: its bias and batch normalization.
import type {Graph} from './graph.js';
import {targetShapeOf} from './moves.js';
import type {Node, Ref} from './node.js';
import {ADDITIONS, isChannelsFirst, perChannelOf} from './operands.js';
import {type Product, productOf} from './float_products.js';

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
    const shape = targetShapeOf(graph, node)?.shape;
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
    let gain = 1;
    let bias = value;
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

/** The longest chain that starts at a node, and its last node. */
export function chainFrom(graph: Graph, start: Node): {chain: Chain; end: Node} | undefined {
  let found: {chain: Chain; end: Node} | undefined;
  for (let end: Node | undefined = start; end; end = graph.soleReader(end.name)) {
    const chain = chainBefore(graph, end.name);
    if (chain?.product.node !== start) break;
    if (!end.is(...RESHAPES)) found = {chain, end};
  }
  return found;
}
