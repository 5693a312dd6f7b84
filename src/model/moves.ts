// The ops that only move or pick values, so that what was on a grid stays on it.
import type {AxisSlice, Step} from '../../kernels/program/steps.js';
import type {DataFormat} from '../../kernels/shared/shuffle.js';
import type {Graph} from './graph.js';
import type {Node, Ref} from './node.js';
import {resizeOf, windowOf} from './image_geometry.js';

export interface Move {
  /** A `pad` still needs the level that stands for `fill`. Absent where the op changes nothing. */
  step?: Step;
  operands: Ref[];
  fill?: number;
}

const WHOLE: AxisSlice = {begin: null, end: null, stride: 1, drop: false};

/** Whether `size` is the size of `x` on this axis, taken from its Shape. */
function isOwnSize(graph: Graph, size: Ref, x: Ref, axis: number): boolean {
  const slice = graph.producer(size, 'StridedSlice');
  if (!slice || graph.producer(slice.inputs[0], 'Shape')?.inputs[0] !== x) return false;
  return slice.number('shrink_axis_mask') === 1 && graph.list(slice.inputs[1])?.[0] === axis;
}

/** A Reshape's new shape. It is often packed from constants and the batch size. */
export function targetShapeOf(graph: Graph, {inputs: [x, shape]}: Node): (number | null)[] | undefined {
  const parts = graph.producer(shape, 'Pack')?.inputs;
  if (!parts) return graph.list(shape);
  const sizes = parts.map((part, axis) => graph.list(part)?.[0] ?? (isOwnSize(graph, part, x, axis) ? null : -1));
  return sizes.indexOf(-1) === sizes.lastIndexOf(-1) ? sizes : undefined;
}

function stridedSlice(graph: Graph, node: Node): Step | undefined {
  const [begins, ends, strides] = node.inputs.slice(1, 4).map(ref => graph.list(ref));
  if (!begins || !ends || !strides || node.number('new_axis_mask')) return undefined;
  const has = (mask: string, axis: number): boolean => Boolean(node.number(`${mask}_mask`) & (1 << axis));
  const rank = graph.shapeOf(node.inputs[0])?.length;
  if (node.number('ellipsis_mask') && rank === undefined) return undefined;
  const axes = begins.flatMap((begin, axis): AxisSlice[] => {
    if (has('ellipsis', axis)) return new Array<AxisSlice>(Math.max(0, rank! - begins.length + 1)).fill(WHOLE);
    const drop = has('shrink_axis', axis);
    const end = has('end', axis) ? null : ends[axis];
    return [{begin: has('begin', axis) && !drop ? null : begin, end, stride: strides[axis], drop}];
  });
  return {op: 'slice', axes};
}

function slice(graph: Graph, {inputs}: Node): Step | undefined {
  const begins = graph.list(inputs[1]);
  const sizes = graph.list(inputs[2]);
  const axes = sizes && begins?.map((begin, i) => ({...WHOLE, begin, end: sizes[i] < 0 ? null : begin + sizes[i]}));
  return axes && {op: 'slice', axes};
}

/** The axes of a reduction, if they are neighbours. */
export function reductionOf(graph: Graph, node: Node): {axes: number[]; keepDims: boolean} | undefined {
  const axes = graph.list(node.inputs[1])?.sort((a, b) => a - b);
  if (!axes?.length || (axes[0] < 0 && axes[axes.length - 1] >= 0)) return undefined;
  return axes.every((axis, i) => axis === axes[0] + i) ? {axes, keepDims: node.flag('keep_dims')} : undefined;
}

/** A dilation by zeros is a max pool. */
function flatDilation(graph: Graph, node: Node): Step | undefined {
  const filter = graph.constant(node.inputs[1]);
  if (!filter?.values.every(value => value === 0) || node.integers('rates').some(rate => rate !== 1)) return undefined;
  const window = windowOf(node, filter.shape.slice(0, 2));
  return window && {op: 'pool', ...window, mean: null};
}

function stepOf(graph: Graph, node: Node): Step | undefined {
  const list = (): number[] | undefined => graph.list(node.inputs[1]);
  const given = <T>(value: T | undefined, make: (value: T) => Step): Step | undefined =>
    value === undefined ? undefined : make(value);
  switch (node.op) {
    case 'Reshape':
      return given(targetShapeOf(graph, node), shape => ({op: 'reshape', shape}));
    case 'ExpandDims':
      return given(list(), ([axis]) => ({op: 'expand', axis}));
    case 'Squeeze':
      return {op: 'squeeze', axes: node.integers('squeeze_dims', node.integers('axis'))};
    case 'Transpose':
      return given(list(), order => ({
        op: 'transpose',
        order: order.map(axis => (axis + order.length) % order.length),
      }));
    case 'SpaceToDepth':
    case 'DepthToSpace': {
      const dataFormat = node.text('data_format', 'NHWC').toUpperCase() as DataFormat;
      return {op: 'shuffle', toDepth: node.is('SpaceToDepth'), blockSize: node.number('block_size'), dataFormat};
    }
    case 'Slice':
      return slice(graph, node);
    case 'StridedSlice':
      return stridedSlice(graph, node);
    case 'Pad':
    case 'PadV2':
      return given(list(), amounts => ({
        op: 'pad',
        padding: amounts.flatMap((before, i) => (i % 2 ? [] : [[before, amounts[i + 1]]])),
        level: 0,
      }));
    case 'MaxPool':
      return given(windowOf(node), window => ({op: 'pool', ...window, mean: null}));
    case 'Dilation2D':
      return flatDilation(graph, node);
    case 'Max':
      return given(reductionOf(graph, node), reduction => ({op: 'reduce', ...reduction, mean: null}));
    case 'ResizeNearestNeighbor':
      return given(resizeOf(graph, node), resize => ({op: 'resize', ...resize, bilinear: null}));
    default:
      return undefined;
  }
}

export function moveOf(graph: Graph, node: Node): Move | undefined {
  const operands = node.inputs.slice(0, 1);
  if (node.is('Identity')) return {operands};
  if (node.is('ConcatV2')) {
    const axis = graph.list(node.inputs[node.inputs.length - 1])?.[0];
    return axis === undefined ? undefined : {step: {op: 'concatenate', axis}, operands: node.inputs.slice(0, -1)};
  }
  const step = stepOf(graph, node);
  if (step?.op !== 'pad') return step && {step, operands};
  const fill = node.is('Pad') ? 0 : graph.list(node.inputs[2])?.[0];
  return fill === undefined ? undefined : {step, operands, fill};
}
