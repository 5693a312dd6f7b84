import type {Graph} from '../graph.js';
import type {Node, Ref} from '../node.js';
import {isChannelsFirst} from '../operands.js';
import {floatConstant} from '../quantization.js';

/** tfjs's fused ops, by the product that each starts with. */
export const FUSED_OPS: Record<string, string> = {
  Conv2D: '_FusedConv2D',
  DepthwiseConv2dNative: 'FusedDepthwiseConv2dNative',
  MatMul: '_FusedMatMul',
};

const ACTIVATIONS = ['Relu', 'Relu6', 'Prelu', 'LeakyRelu', 'Elu', 'Sigmoid'];

export function fusedProduct(graph: Graph, node: Node): Ref | undefined {
  const op = Object.keys(FUSED_OPS).find(plain => FUSED_OPS[plain] === node.op);
  const [first, second] = node.texts('fused_ops').map(name => name.toLowerCase());
  const activation = ACTIVATIONS.find(name => name.toLowerCase() === second);
  if (!op || isChannelsFirst(node) || (first !== 'biasadd' && first !== 'noop') || (second && !activation))
    return undefined;
  const [x, kernel, ...rest] = node.inputs;
  const kept = Object.entries(node.attr).filter(
    ([name]) => !/^(fused_ops|num_args|epsilon|leakyrelu_alpha)$/.test(name),
  );
  let y = graph.add(op, [x, kernel], Object.fromEntries(kept));
  if (first === 'biasadd') y = graph.add('BiasAdd', [y, rest.shift()!]);
  if (activation === 'LeakyRelu') return graph.add(activation, [y], {alpha: {f: node.number('leakyrelu_alpha', 0.2)}});
  return activation ? graph.add(activation, [y, ...rest]) : y;
}

function batchNormalization(graph: Graph, node: Node): Ref | undefined {
  const [gamma, beta, mean, variance] = node.inputs.slice(1).map(ref => floatConstant(graph, ref)?.values);
  const isPlain =
    !isChannelsFirst(node) && gamma?.length && [beta, mean, variance].every(each => each?.length === gamma.length);
  if (!isPlain) return undefined;
  const gains = Array.from(gamma, (each, i) => each / Math.sqrt(variance![i] + node.number('epsilon', 0.001)));
  const biases = gains.map((gain, i) => beta![i] - mean![i] * gain);
  return graph.add('AddV2', [graph.add('Mul', [node.inputs[0], graph.floats(gains)]), graph.floats(biases)]);
}

/** Fused products, batch normalization and sums of a list become the plain ops that other passes read. */
export function splitFused(graph: Graph): void {
  graph.rewrite(node => {
    if (node.op.startsWith('FusedBatchNorm')) return batchNormalization(graph, node);
    if (node.is('AddN')) return node.inputs.reduce((total, x) => graph.add('AddV2', [total, x]));
    return fusedProduct(graph, node);
  });
}
