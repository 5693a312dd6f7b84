// The steps between a transformer's products. Their sums are floats, so their last bits are not the host's.
import type {TensorInfo} from '@tensorflow/tfjs-core';
import type {TaskOf} from '../../program/tasks.js';
import {sizeOf} from '../../shared/kernel_spec.js';
import {CellShader} from '../cells/cell_shader.js';
import {type Cells, quadsOf, unrolled} from '../cells/layout.js';
import {viewOffset} from '../gather.js';
import {constantCells} from './elements.js';
import {reshaped} from './moves.js';
import type {Recording} from './recording.js';
import {pixelsOf} from './values.js';

/** Sums of this many values are joined afterwards, which keeps a long one from drifting. */
const RUN = 64;

export function aggregate(gpu: Recording, {of, size, inner, shape}: TaskOf<'aggregate'>, [given]: Cells[]): Cells {
  const outer = sizeOf(shape) / inner;
  const isAlong = inner === 1;
  const x = reshaped(gpu, given, isAlong ? [outer, size] : [outer, size, inner]);
  const shader = new CellShader(gpu);
  shader.bind('x', x.tensor);
  const neutral = `vec4(${shader.float(of === 'max' ? -Infinity : 0)})`;
  const join = (a: string, b: string): string => (of === 'max' ? `max(${a}, ${b})` : `${a} + ${b}`);
  const count = shader.int(isAlong ? quadsOf(size) : size);
  const fetch = isAlong
    ? `inRow(${neutral}, xCell(pixel * ${count} + i), ivec4(0, 1, 2, 3) + i * 4, ${shader.int(size)})`
    : `xCell((pixel * ${count} + i) * ${shader.int(quadsOf(inner))} + quad)`;
  shader.define(`
    vec4 inRow(vec4 no, vec4 yes, ivec4 lanes, int count) {
      return vec4(${[...'xyzw'].map(lane => `select(no.${lane}, yes.${lane}, lanes.${lane} < count)`)});
    }`);
  const body = `
    vec4 total = ${neutral};
    for (int first = 0; first < ${count}; first += ${RUN}) {
      vec4 part = ${neutral};
      for (int i = first; i < min(first + ${RUN}, ${count}); i++) { part = ${join('part', fetch)}; }
      total = ${join('total', 'part')};
    }
    ${isAlong ? `total = vec4(${['x', 'y', 'z', 'w'].map(lane => `total.${lane}`).reduce(join)});` : ''}
    return total / ${shader.float(of === 'mean' ? size : 1)};`;
  return reshaped(gpu, shader.runPixels([outer, inner], body, 1), shape);
}

export function matmul(gpu: Recording, task: TaskOf<'matmul'>, [a, given]: Cells[]): Cells {
  const {step, stacks, rows, depth, columns, shape} = task;
  const shader = new CellShader(gpu);
  shader.bind('a', a.tensor);
  shader.bind('b', (step.weights ? constantCells(gpu, step.weights, step.weights, step.shape) : given).tensor);
  // In matrices, where the task counts in values.
  const sizes = [rows * depth, depth * columns];
  stacks.strides.forEach((strides, i) =>
    shader.define(
      viewOffset(`matrix${i}`, {...stacks, strides: strides.map(stride => Math.floor(stride / (sizes[i] || 1)))}),
    ),
  );
  const [length, quads] = [depth, quadsOf(columns)].map(size => shader.int(size));
  const add = (lane: number): string => `sums += values[${lane}] * bCell(right + (i + ${lane}) * ${quads});`;
  const body = `
    int left = (matrix0(line) * ${shader.int(rows)} + place) * ${shader.int(quadsOf(depth))};
    int right = matrix1(line) * ${length} * ${quads} + quad;
    vec4 sums = vec4(0.0);
    int i = 0;
    for (; i + 4 <= ${length}; i += 4) { vec4 values = aCell(left + i / 4); ${unrolled(4, add)} }
    for (; i < ${length}; i++) { sums += aCell(left + i / 4)[i & 3] * bCell(right + i * ${quads}); }
    return sums;`;
  return shader.runCells(shape, 1, body);
}

/** An index that no row has gives zeros, as on TensorFlow's GPUs. */
export function gather(gpu: Recording, {step, shape, type}: TaskOf<'gather'>, [indices]: TensorInfo[]): Cells {
  const [rows] = step.shape;
  const length = step.weights.length / rows;
  const shader = new CellShader(gpu, {indices});
  shader.bind('table', constantCells(gpu, step.weights, step.weights, [rows, length]).tensor);
  const count = shader.int(rows);
  const body = `
    int row = indicesAt(pixel);
    row += select(0, ${shader.int(step.wraps ? rows : 0)}, row < 0);
    if (row < 0 || row >= ${count}) { return vec4(0.0); }
    return tableCell(row * ${shader.int(quadsOf(length))} + quad);`;
  const picked = shader.runPixels([...indices.shape, length], body, pixelsOf(type));
  return reshaped(gpu, picked, shape);
}
