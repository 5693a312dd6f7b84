// Plans the steps that only move levels. `where` starts their errors.
import {broadcastShape} from '../shared/add.js';
import {fail, sameShape, show} from '../shared/checks.js';
import {clamp} from '../shared/float32.js';
import {sizeOf} from '../shared/kernel_spec.js';
import {depthToSpaceSpec, spaceToDepthSpec} from '../shared/shuffle.js';
import {broadcastView, stridedView, stridesOf, transposedView} from '../shared/strided_view.js';
import type {AxisSlice, StepFields} from './steps.js';
import type {Work} from './tasks.js';

export function axisOf(where: string, axis: number, rank: number): number {
  if (axis < -rank || axis >= rank) fail(where, `axis ${axis} does not exist at rank ${rank}`);
  return (axis + rank) % rank;
}

export function checkRankOf(where: string, shape: number[], rank: number): void {
  if (shape.length !== rank) fail(where, `the input must have rank ${rank}, got shape ${show(shape)}`);
}

export function pad(where: string, {padding, level}: StepFields['pad'], [input]: number[][]): Work {
  checkRankOf(where, input, padding.length);
  const shape = input.map((size, axis) => size + padding[axis][0] + padding[axis][1]);
  return {kind: 'pad', before: padding.map(([before]) => before), level, shape, mixesBatch: shape[0] !== input[0]};
}

export function concatenate(where: string, step: StepFields['concatenate'], inputs: number[][]): Work {
  const shape = [...inputs[0]];
  const axis = axisOf(where, step.axis, shape.length);
  for (const part of inputs.slice(1)) {
    if (part.length !== shape.length || part.some((size, i) => i !== axis && size !== shape[i]))
      fail(where, `the shapes ${show(inputs[0])} and ${show(part)} must differ only on axis ${axis}`);
    shape[axis] += part[axis];
  }
  return {kind: 'concatenate', axis, shape, mixesBatch: axis === 0};
}

export const WHOLE_AXIS: AxisSlice = {begin: null, end: null, stride: 1, drop: false};

export function sliceAxis(
  where: string,
  {begin, end, stride, drop}: AxisSlice,
  size: number,
): [first: number, count: number] {
  if (drop) {
    const index = begin ?? 0;
    if (index < -size || index >= size) fail(where, `index ${index} lies outside an axis of size ${size}`);
    return [(index + size) % size, 1];
  }
  const [lowest, highest] = stride > 0 ? [0, size] : [-1, size - 1];
  const place = (index: number): number => clamp(index < 0 ? index + size : index, lowest, highest);
  const first = begin === null ? (stride > 0 ? lowest : highest) : place(begin);
  const last = end === null ? (stride > 0 ? highest : lowest) : place(end);
  return [first, Math.max(0, Math.ceil((last - first) / stride))];
}

export function slice(where: string, step: StepFields['slice'], [input]: number[][]): Work {
  if (step.axes.length > input.length) checkRankOf(where, input, step.axes.length);
  const axes = input.map((_, axis) => step.axes[axis] ?? WHOLE_AXIS);
  const parts = axes.map((each, axis) => sliceAxis(where, each, input[axis]));
  const extents = parts.map(([, count]) => count);
  const strides = stridesOf(input);
  const {begin, end, stride, drop} = axes[0] ?? WHOLE_AXIS;
  return {
    kind: 'view',
    offset: parts.reduce((sum, [first], axis) => sum + first * strides[axis], 0),
    view: stridedView(
      extents,
      strides.map((size, axis) => size * axes[axis].stride),
    ),
    shape: extents.filter((_, axis) => !axes[axis].drop),
    mixesBatch: Boolean(begin) || end !== null || stride !== 1 || drop,
  };
}

function sizesOf(where: string, {shape}: StepFields['reshape'], [input, ...measured]: number[][]): number[] {
  const nextSize = (axis: number): number => {
    const own = measured.shift()!;
    return own[axisOf(where, axis, own.length)];
  };
  return shape.map((size, axis) =>
    typeof size === 'number' ? size : size ? size.factor * sizeOf(size.axes.map(nextSize)) : input[axis],
  );
}

export function broadcast(where: string, step: StepFields['broadcast'], inputs: number[][]): Work {
  const shape = sizesOf(where, step, inputs);
  if (!shape.every(Number.isInteger) || !sameShape(broadcastShape(where, inputs[0], shape), shape))
    fail(where, `the shape ${show(inputs[0])} does not fit ${show(shape)}`);
  return {kind: 'view', offset: 0, view: broadcastView(inputs[0], shape), shape, mixesBatch: true};
}

export function reshape(where: string, step: StepFields['reshape'], inputs: number[][]): Work {
  const [input] = inputs;
  const given = sizesOf(where, step, inputs);
  const known = sizeOf(given.filter(size => size !== -1));
  const shape = given.map(size => (size === -1 ? sizeOf(input) / known : size));
  if (given.indexOf(-1) !== given.lastIndexOf(-1) || !shape.every(Number.isInteger) || sizeOf(shape) !== sizeOf(input))
    fail(where, `the shape ${show(input)} does not fit ${show(given)}`);
  const mixesBatch = shape[0] !== input[0] || (step.shape[0] ?? -1) !== -1 || inputs.length > 1;
  return {kind: 'alias', shape, mixesBatch};
}

export function expand(where: string, step: StepFields['expand'], [input]: number[][]): Work {
  const axis = axisOf(where, step.axis, input.length + 1);
  return {kind: 'alias', shape: [...input.slice(0, axis), 1, ...input.slice(axis)], mixesBatch: axis === 0};
}

export function squeeze(where: string, step: StepFields['squeeze'], [input]: number[][]): Work {
  const axes = step.axes.map(axis => axisOf(where, axis, input.length));
  if (axes.some(axis => input[axis] !== 1)) fail(where, `the axes ${show(axes)} of ${show(input)} must have size 1`);
  const shape = input.filter((size, axis) => (axes.length > 0 ? !axes.includes(axis) : size !== 1));
  return {kind: 'alias', shape, mixesBatch: axes.length === 0 || axes.includes(0)};
}

export function transpose(where: string, {order}: StepFields['transpose'], [input]: number[][]): Work {
  if (order.length !== input.length || !input.every((_, axis) => order.includes(axis)))
    fail(where, `the order ${show(order)} must name each axis of ${show(input)} once`);
  const shape = order.map(axis => input[axis]);
  return {kind: 'view', offset: 0, view: transposedView(input, order), shape, mixesBatch: order[0] !== 0};
}

export function shuffle(_: string, step: StepFields['shuffle'], [shape]: number[][]): Work {
  const {view, outputs} = (step.toDepth ? spaceToDepthSpec : depthToSpaceSpec).plan({x: {shape, dtype: 'int32'}}, step);
  return {kind: 'view', offset: 0, view, shape: outputs[0].shape};
}
