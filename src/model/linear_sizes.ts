// Follows the integer arithmetic that makes a list of sizes from those of one value.
import type {Graph} from './graph.js';
import type {Node, Ref} from './node.js';

/** `factor` times the value's size on `axis`, plus `offset`. */
export interface LinearSize {
  axis: number;
  factor: number;
  offset: number;
}

/** An entry is absent where it is anything else. */
type Sizes = (LinearSize | undefined)[];

/** No exporter's arithmetic for a shape is deeper. */
const DEEPEST = 16;

function combined(op: string, a?: LinearSize, b?: LinearSize): LinearSize | undefined {
  if (!a || !b || (a.factor !== 0 && b.factor !== 0)) return undefined;
  const axis = a.factor === 0 ? b.axis : a.axis;
  if (op === 'Mul') return {axis, factor: a.factor * b.offset + b.factor * a.offset, offset: a.offset * b.offset};
  const sign = op === 'Sub' ? -1 : 1;
  return {axis, factor: a.factor + sign * b.factor, offset: a.offset + sign * b.offset};
}

function sliced(graph: Graph, node: Node, list: Sizes): Sizes | undefined {
  const [[begin] = [], [end] = [], [stride] = [1]] = node.inputs.slice(1).map(ref => graph.list(ref) ?? []);
  if (begin === undefined || end === undefined || stride !== 1 || node.number('ellipsis_mask')) return undefined;
  if (node.is('Slice')) return list.slice(begin, end < 0 ? undefined : begin + end);
  if (node.number('shrink_axis_mask')) return list.slice(begin).slice(0, 1);
  return list.slice(node.number('begin_mask') ? 0 : begin, node.number('end_mask') ? undefined : end);
}

/** The list `sizes` in terms of those of `x`, which has this rank. Nothing if even its length is unknown. */
export function linearSizesOf(graph: Graph, sizes: Ref, x: Ref, rank: number, depth = 0): Sizes | undefined {
  const constants = graph.weight(sizes) && graph.list(sizes);
  if (constants) return constants.map(offset => ({axis: 0, factor: 0, offset}));
  const node = graph.producer(sizes);
  if (!node || depth === DEEPEST) return undefined;
  if (node.is('Shape') && node.inputs[0] === x)
    return Array.from({length: rank}, (_, axis) => ({axis, factor: 1, offset: 0}));
  const listOf = (ref: Ref): Sizes | undefined => linearSizesOf(graph, ref, x, rank, depth + 1);
  if (node.is('Pack')) return node.inputs.map(ref => listOf(ref)?.[0]);
  if (node.is('ConcatV2')) {
    const parts = node.inputs.slice(0, -1).map(listOf);
    return parts.every(part => part !== undefined) ? parts.flat() : undefined;
  }
  if (node.is('Identity', 'Reshape', 'ExpandDims', 'Squeeze')) return listOf(node.inputs[0]);
  const first = node.is('Slice', 'StridedSlice', 'Add', 'AddV2', 'Sub', 'Mul') && listOf(node.inputs[0]);
  if (!first) return undefined;
  if (node.op.endsWith('Slice')) return sliced(graph, node, first);
  const second = listOf(node.inputs[1]);
  if (!second) return undefined;
  const length = Math.max(first.length, second.length);
  return Array.from({length}, (_, i) => combined(node.op, first[i % first.length], second[i % second.length]));
}
