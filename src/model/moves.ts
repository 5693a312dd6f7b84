// The ops that only move or pick values, so that what was on a grid stays on it.
import {WHOLE_AXIS} from '../../kernels/program/plan_moves.js';
import {LARGEST_RANK} from '../../kernels/program/read_steps.js';
import type {AxisSlice, Step, StepFields} from '../../kernels/program/steps.js';
import {sizeOf} from '../../kernels/shared/kernel_spec.js';
import type {DataFormat} from '../../kernels/shared/shuffle.js';
import type {Graph} from './graph.js';
import type {Node, Ref} from './node.js';
import {resizeOf, windowOf} from './image_geometry.js';

export interface Move {
  /** A `pad` still needs the level that stands for `fill`. Absent where the op changes nothing. */
  step?: Step;
  operands: Ref[];
  /** The step's further inputs, of which only sizes are read. */
  measured?: Ref[];
  fill?: number;
}

/** The sizes of a step, and the values that those measure. */
export type Measures = StepFields['reshape'] & {measured: Ref[]};

/** One entry of a Shape node's result, as a scalar. */
export function addSizeOnAxis(graph: Graph, shape: Ref, axis: number): Ref {
  const bounds = [axis, axis + 1, 1].map(bound => graph.ints([bound]));
  return graph.add('StridedSlice', [shape, ...bounds], {shrink_axis_mask: 1});
}

/** A scalar as a constant times some sizes of values. */
function factorsOf(graph: Graph, scalar: Ref): (number | [value: Ref, axis: number] | undefined)[] {
  const node = graph.producer(scalar, 'Mul', 'StridedSlice');
  // Exporters multiply from the left, so this goes no deeper than their lists are long.
  if (node?.is('Mul') && !graph.producer(node.inputs[1], 'Mul'))
    return node.inputs.flatMap(ref => factorsOf(graph, ref));
  if (!node) return [graph.list(scalar)?.[0]];
  const [value] = graph.producer(node.inputs[0], 'Shape')?.inputs ?? [];
  const axis = node.number('shrink_axis_mask') === 1 ? graph.list(node.inputs[1])?.[0] : undefined;
  return [value && axis !== undefined ? [value, axis] : undefined];
}

/** A list of sizes that is constant, or packed from those of values. Any other entry is -1. */
export function measuresOf(graph: Graph, list: Ref): Measures | undefined {
  const constants = graph.list(list);
  if (constants) return {shape: constants, measured: []};
  const measured: Ref[] = [];
  const shape = graph.producer(list, 'Pack')?.inputs.map(part => {
    const factors = factorsOf(graph, part);
    if (factors.includes(undefined)) return -1;
    const places = factors.filter(each => Array.isArray(each));
    const factor = sizeOf(factors.filter(each => typeof each === 'number'));
    measured.push(...places.map(([value]) => value));
    return places.length > 0 ? {factor, axes: places.map(([, axis]) => axis)} : factor;
  });
  return shape && {shape, measured};
}

/** A Reshape's new shape. It measures other values only if its own input's sizes and one -1 cannot give it. */
export function targetShapeOf(graph: Graph, {inputs: [x, list]}: Node): Measures | undefined {
  const measures = measuresOf(graph, list);
  if (!measures) return undefined;
  const waiting = [...measures.measured];
  const plain = measures.shape.map((size, axis) => {
    if (typeof size === 'number') return size;
    const [value] = waiting.splice(0, size!.axes.length);
    return value === x && size!.factor === 1 && `${size!.axes}` === `${axis}` ? null : -1;
  });
  const forms = [{shape: plain, measured: []}, measures];
  return forms.find(({shape}) => shape.indexOf(-1) === shape.lastIndexOf(-1));
}

/** What a StridedSlice takes of each axis of an input of this rank. Null stands for a new axis. */
export function axisSlicesOf(
  node: Node,
  bounds: (number[] | undefined)[],
  rank?: number,
): (AxisSlice | null)[] | undefined {
  const [begins, ends, strides] = bounds;
  if (!begins || !ends || !strides || (node.number('ellipsis_mask') && rank === undefined)) return undefined;
  const has = (mask: string, axis: number): boolean => Boolean(node.number(`${mask}_mask`) & (1 << axis));
  const named = begins.filter((_, axis) => !has('ellipsis', axis) && !has('new_axis', axis)).length;
  return begins.flatMap((begin, axis): (AxisSlice | null)[] => {
    if (has('ellipsis', axis)) return new Array<AxisSlice>(Math.max(0, rank! - named)).fill(WHOLE_AXIS);
    if (has('new_axis', axis)) return [null];
    const drop = has('shrink_axis', axis);
    const end = has('end', axis) ? null : ends[axis];
    return [{begin: has('begin', axis) && !drop ? null : begin, end, stride: strides[axis], drop}];
  });
}

export function isWhole({begin, end, stride, drop}: AxisSlice): boolean {
  return !begin && end === null && stride === 1 && !drop;
}

function stridedSlice(graph: Graph, node: Node): Step | undefined {
  const bounds = node.inputs.slice(1, 4).map(ref => graph.list(ref));
  const axes = axisSlicesOf(node, bounds, graph.shapeOf(node.inputs[0])?.length);
  if (!axes || axes.every(each => each !== null)) return axes && {op: 'slice', axes};
  const axis = axes.indexOf(null);
  return axes.every((each, i) => i === axis || (each && isWhole(each))) ? {op: 'expand', axis} : undefined;
}

function slice(graph: Graph, {inputs}: Node): Step | undefined {
  const begins = graph.list(inputs[1]);
  const sizes = graph.list(inputs[2]);
  const axes =
    sizes && begins?.map((begin, i) => ({...WHOLE_AXIS, begin, end: sizes[i] < 0 ? null : begin + sizes[i]}));
  return axes && {op: 'slice', axes};
}

function reversal(axes: number[]): Step | undefined {
  if (!axes.every(axis => axis >= 0 && axis < LARGEST_RANK)) return undefined;
  const length = Math.max(0, ...axes) + 1;
  return {
    op: 'slice',
    axes: Array.from({length}, (_, axis) => ({...WHOLE_AXIS, stride: axes.includes(axis) ? -1 : 1})),
  };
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
  const given = <T>(value: T | undefined, make: (value: T) => Step | undefined): Step | undefined =>
    value === undefined ? undefined : make(value);
  switch (node.op) {
    case 'ReverseV2':
      return given(list(), reversal);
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
  if (node.is('Reshape')) {
    const target = targetShapeOf(graph, node);
    return target && {step: {op: 'reshape', shape: target.shape}, operands, measured: target.measured};
  }
  if (node.is('ConcatV2')) {
    const axis = graph.list(node.inputs[node.inputs.length - 1])?.[0];
    return axis === undefined ? undefined : {step: {op: 'concatenate', axis}, operands: node.inputs.slice(0, -1)};
  }
  const step = stepOf(graph, node);
  if (step?.op !== 'pad') return step && {step, operands};
  const fill = node.is('Pad') ? 0 : graph.list(node.inputs[2])?.[0];
  return fill === undefined ? undefined : {step, operands, fill};
}
