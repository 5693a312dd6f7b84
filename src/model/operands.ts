// Reads the constant operands of element-wise ops.
import {sizeOf} from '../../kernels/shared/kernel_spec.js';
import type {Graph} from './graph.js';
import type {Node, Ref} from './node.js';
import {floatConstant} from './quantization.js';

/** The value of a float constant with one element, if broadcasting it leaves the shape of `beside` as it is. */
export function scalarOf(graph: Graph, ref: Ref, beside: Ref): number | undefined {
  const shape = graph.weight(graph.producer(ref, 'UniformDequantize')?.inputs[0] ?? ref)?.spec.shape;
  const fits = shape && sizeOf(shape) === 1 && shape.length <= (graph.shapeOf(beside)?.length ?? 0);
  return fits ? floatConstant(graph, ref)?.values[0] : undefined;
}

/** A float constant as one value for each channel of a tensor of this rank, if it varies in no other way. */
export function perChannelOf(graph: Graph, ref: Ref, rank: number, channels: number): Float32Array | undefined {
  const constant = floatConstant(graph, ref);
  if (!constant || constant.shape.length > rank || sizeOf(constant.shape.slice(0, -1)) !== 1) return undefined;
  const {values} = constant;
  return values.length === 1
    ? new Float32Array(channels).fill(values[0])
    : values.length === channels
      ? values
      : undefined;
}

export interface Clamp {
  x: Ref;
  min: number;
  max: number;
}

/** The node as a clamp to constant bounds, however it is spelled. */
export function clampOf(graph: Graph, node: Node): Clamp | undefined {
  const [x, second, third] = node.inputs;
  const between = (of: Ref, min = NaN, max = NaN): Clamp | undefined => (min <= max ? {x: of, min, max} : undefined);
  if (node.is('Relu', 'Relu6')) return between(x, 0, node.is('Relu') ? Infinity : 6);
  if (node.is('ClipByValue')) return between(x, scalarOf(graph, second, x), scalarOf(graph, third, x));
  if (!node.is('Maximum', 'Minimum')) return undefined;
  const [operand, other] = graph.weight(x) ? [second, x] : [x, second];
  const bound = scalarOf(graph, other, operand);
  return node.is('Maximum') ? between(operand, bound, Infinity) : between(operand, -Infinity, bound);
}

export const ADDITIONS = ['Add', 'AddV2', 'BiasAdd'];

export function isChannelsFirst(node: Node): boolean {
  return node.text('data_format').toUpperCase().startsWith('NC');
}

/** Spells a clamp with the op that backends fuse, where there is one. */
export function addClamp(graph: Graph, {x, min, max}: Clamp): Ref {
  if (min === 0 && (max === 6 || max === Infinity)) return graph.add(max === 6 ? 'Relu6' : 'Relu', [x]);
  const raised = min === -Infinity ? x : graph.add('Maximum', [x, graph.scalar(min)]);
  return max === Infinity ? raised : graph.add('Minimum', [raised, graph.scalar(max)]);
}

/** The bounds of `first` and then `second`. */
export function bothClamps(first: Clamp, second: Omit<Clamp, 'x'>): Clamp {
  const [min, max] = [first.min, first.max].map(bound => Math.min(Math.max(bound, second.min), second.max));
  return {x: first.x, min, max};
}
