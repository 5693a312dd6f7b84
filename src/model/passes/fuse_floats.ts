import type {Graph} from '../graph.js';
import {type Node, type Ref, textList} from '../node.js';
import {isChannelsFirst, perChannelOf} from '../operands.js';
import {productOf} from '../products.js';
import {FUSED_OPS} from './split_fused.js';

function withBias(graph: Graph, node: Node, before: Node): Ref | undefined {
  const features = Object.hasOwn(FUSED_OPS, before.op) && productOf(graph, before)?.shape.slice(-1);
  const [, bias] = node.inputs;
  const isStored = graph.weight(before.inputs[1])?.spec.dtype === 'float32';
  if (!features || !isStored || isChannelsFirst(node) || `${graph.weight(bias)?.spec.shape}` !== `${features}`)
    return undefined;
  const attributes = {...before.attr, fused_ops: textList(['BiasAdd']), num_args: 1};
  return graph.add(FUSED_OPS[before.op], [...before.inputs, bias], attributes);
}

/** Every backend fuses these four. A slope for each channel is all that wasm's PReLU takes, and not after a MatMul. */
function withActivation(graph: Graph, node: Node, before: Node): Ref | undefined {
  if (!before.is(...Object.values(FUSED_OPS)) || `${before.texts('fused_ops')}` !== 'BiasAdd') return undefined;
  const attributes = {...before.attr, fused_ops: textList(['BiasAdd', node.op])};
  if (node.is('LeakyRelu'))
    return graph.add(before.op, before.inputs, {...attributes, leakyrelu_alpha: {f: node.number('alpha', 0.2)}});
  if (!node.is('Prelu')) return graph.add(before.op, before.inputs, attributes);
  const features = !before.is('_FusedMatMul') && graph.shapeOf(before.inputs[2])?.[0];
  const slopes = features && perChannelOf(graph, node.inputs[1], 4, features);
  return slopes
    ? graph.add(before.op, [...before.inputs, graph.floats(slopes)], {...attributes, num_args: 2})
    : undefined;
}

/** A float product takes in its bias, and then its activation. */
export function fuseFloats(graph: Graph): void {
  graph.rewrite(node => {
    const before = node.is('BiasAdd', 'Relu', 'Relu6', 'LeakyRelu', 'Prelu') && graph.producer(node.inputs[0]);
    if (!before || !graph.hasSoleReader(before.name)) return undefined;
    return (node.is('BiasAdd') ? withBias : withActivation)(graph, node, before);
  });
}
