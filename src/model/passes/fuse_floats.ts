import type {Graph} from '../graph.js';
import {type Node, type Ref, textList} from '../node.js';
import {isChannelsFirst, perChannelOf} from '../operands.js';
import {productOf} from '../float_products.js';
import {transposedMatrix} from '../weights.js';
import {FUSED_OPS} from './split_fused.js';

/** Whether every backend is right for a fused product with this activation. */
export function isSoundFusion(graph: Graph, product: Node, activation = '', slopes?: Ref): boolean {
  // wasm adds the bias of a transposed product wrongly.
  if (product.flag('transpose_a') || product.flag('transpose_b')) return false;
  switch (activation.toLowerCase()) {
    case 'leakyrelu':
      // tfjs reads no slope from this node.
      return !product.is('FusedDepthwiseConv2dNative');
    case 'prelu': {
      // wasm takes a slope for each channel, and none after a MatMul.
      const features = graph.shapeOf(product.inputs[2])?.[0];
      const shape = graph.shapeOf(slopes!);
      return !product.is('_FusedMatMul') && [`${features}`, `1,1,${features}`].includes(`${shape}`);
    }
    default:
      return /^(|relu|relu6)$/i.test(activation);
  }
}

/** A kernel that every reader transposes is stored transposed. Those products can then fuse, and run faster. */
function transposeKernels(graph: Graph): void {
  for (const [name, weight] of [...graph.weights]) {
    const readers = [...graph.readersOf(name)];
    const transposes = (node: Node): boolean =>
      node.is('MatMul') && node.flag('transpose_b') && node.inputs[0] !== name && !graph.pinned.has(node.name);
    if (readers.length === 0 || !readers.every(transposes) || graph.outputs.has(name)) continue;
    if (weight.spec.dtype !== 'float32' || weight.spec.shape.length !== 2) continue;
    const kernel = graph.addWeight(transposedMatrix(weight), `${name}/transposed`);
    for (const node of readers)
      graph.replace(node, () => graph.add('MatMul', [node.inputs[0], kernel], {...node.attr, transpose_b: false}));
  }
}

function withBias(graph: Graph, node: Node, before: Node): Ref | undefined {
  const features = Object.hasOwn(FUSED_OPS, before.op) && productOf(graph, before)?.shape.slice(-1);
  const [, bias] = node.inputs;
  const isStored = graph.weight(before.inputs[1])?.spec.dtype === 'float32';
  if (!features || !isStored || !isSoundFusion(graph, before)) return undefined;
  if (isChannelsFirst(node) || `${graph.weight(bias)?.spec.shape}` !== `${features}`) return undefined;
  const attributes = {...before.attr, fused_ops: textList(['BiasAdd']), num_args: 1};
  return graph.add(FUSED_OPS[before.op], [...before.inputs, bias], attributes);
}

function withPrelu(graph: Graph, node: Node, before: Node): Ref | undefined {
  const features = graph.shapeOf(before.inputs[2])?.[0];
  const values = features && perChannelOf(graph, node.inputs[1], 4, features);
  const slopes = values && graph.floats(values);
  if (!slopes || !isSoundFusion(graph, before, node.op, slopes)) return undefined;
  const attributes = {...before.attr, fused_ops: textList(['BiasAdd', node.op]), num_args: 2};
  return graph.add(before.op, [...before.inputs, slopes], attributes);
}

function withActivation(graph: Graph, node: Node, before: Node): Ref | undefined {
  if (!before.is(...Object.values(FUSED_OPS)) || `${before.texts('fused_ops')}` !== 'BiasAdd') return undefined;
  if (node.is('Prelu')) return withPrelu(graph, node, before);
  if (!isSoundFusion(graph, before, node.op)) return undefined;
  return graph.add(before.op, before.inputs, {
    ...before.attr,
    fused_ops: textList(['BiasAdd', node.op]),
    ...(node.is('LeakyRelu') && {leakyrelu_alpha: {f: node.number('alpha', 0.2)}}),
  });
}

/** A float product takes in its bias, and then its activation. */
export function fuseFloats(graph: Graph): void {
  transposeKernels(graph);
  graph.rewrite(node => {
    const before = node.is('BiasAdd', 'Relu', 'Relu6', 'LeakyRelu', 'Prelu') && graph.producer(node.inputs[0]);
    if (!before || !graph.hasSoleReader(before.name)) return undefined;
    return (node.is('BiasAdd') ? withBias : withActivation)(graph, node, before);
  });
}
