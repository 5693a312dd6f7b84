import type {Samples, TaskOf} from '../../program/tasks.js';
import type {Window} from '../../shared/window.js';
import {byLane, type Cells, layoutOf} from '../cells/layout.js';
import {CellShader} from '../cells/cell_shader.js';
import type {Gpu} from '../shader.js';
import {defineGrid} from './elements.js';
import {reshaped} from './moves.js';
import {pixelsOf} from './values.js';

/** A larger window is reduced in two passes, so that no invocation runs long. */
const CHUNK = 256;

/** Code that leaves the first input position of the window at `place`, and how many it covers. */
function covered(shader: CellShader, name: string, place: string, {inSize, taps, stride, padBefore}: Window): string {
  return `int ${name}Start = ${place} * ${shader.int(stride)} - ${shader.int(padBefore)};
    int ${name} = max(${name}Start, 0);
    int ${name}Count = min(${name}Start + ${shader.int(taps)}, ${shader.int(inSize)}) - ${name};`;
}

/** Code that leaves the `image`, the `top` and `left` corner and the `count` of pixels under a window. */
function windowAt(shader: CellShader, {rows, columns}: TaskOf<'pool'>, pixel: string): string {
  const height = shader.int(rows.outSize);
  const width = shader.int(columns.outSize);
  return `int outLine = ${pixel} / ${width};
    int image = outLine / ${height};
    ${covered(shader, 'top', `(outLine - image * ${height})`, rows)}
    ${covered(shader, 'left', `(${pixel} - outLine * ${width})`, columns)}
    int count = topCount * leftCount;`;
}

/** Sums of int16 could pass int32, so they are floats. */
function sumsAreFloats({inputTypes}: TaskOf<'pool'>): boolean {
  return inputTypes[0] === 'int16';
}

/** Code that leaves `total`: the sum or the maximum of `value` for each `tap` from `first` up to `end`. */
function reduction(task: TaskOf<'pool'>, first: string, end: string, value: string): string {
  const vector = sumsAreFloats(task) ? 'vec4' : 'ivec4';
  const next = task.mean ? `total + ${vector}(${value})` : `max(total, ${vector}(${value}))`;
  return `${vector} total = ${vector}(${task.mean ? 0 : -32768});
    for (int tap = ${first}; tap < ${end}; tap++) { total = ${next}; }`;
}

function pixelUnderTap(shader: CellShader, {rows, columns}: TaskOf<'pool'>): string {
  const row = `image * ${shader.int(rows.inSize)} + top + tap / leftCount`;
  return `x0Pixel((${row}) * ${shader.int(columns.inSize)} + left + tap % leftCount, quad)`;
}

function reduceChunks(gpu: Gpu, task: TaskOf<'pool'>, x: Cells, chunks: number): Cells {
  const {batch, rows, columns, channels} = task;
  const shader = new CellShader(gpu);
  shader.read(x);
  const perWindow = shader.int(chunks);
  const body = `${windowAt(shader, task, `(pixel / ${perWindow})`)}
    int first = (pixel % ${perWindow}) * ${CHUNK};
    ${reduction(task, 'first', `min(first + ${CHUNK}, count)`, pixelUnderTap(shader, task))}
    return vec4(total);`;
  return shader.runPixels([batch * rows.outSize * columns.outSize, chunks, channels], body, 1);
}

export function pool(gpu: Gpu, task: TaskOf<'pool'>, [given]: Cells[]): Cells {
  const {batch, rows, columns, channels, mean} = task;
  const hasChannels = (shape: number[]): boolean => layoutOf({shape, width: 1}).channels === channels;
  const x = hasChannels(given.shape) ? given : reshaped(gpu, given, [batch * rows.inSize, columns.inSize, channels]);
  const chunks = Math.ceil((Math.min(rows.taps, rows.inSize) * Math.min(columns.taps, columns.inSize)) / CHUNK);
  const shader = new CellShader(gpu);
  shader.read(chunks > 1 ? reduceChunks(gpu, task, x, chunks) : x);
  const perWindow = shader.int(chunks);
  const total =
    chunks > 1
      ? reduction(task, '0', perWindow, `x0Pixel(pixel * ${perWindow} + tap, quad)`)
      : reduction(task, '0', 'count', pixelUnderTap(shader, task));
  let finish = 'return vec4(total);';
  if (mean) {
    defineGrid(shader, mean.grid);
    const zero = shader.int(mean.zeroPoint);
    const steps = sumsAreFloats(task)
      ? `total[lane] - float(count) * float(${zero})`
      : `differenceAsFloat(total[lane], count * ${zero})`;
    finish = `vec4 levels = vec4(0.0);
      for (int lane = 0; lane < 4; lane++) { levels[lane] = levelOf(divideExactly(${steps}, float(count))); }
      return levels;`;
  }
  const shape = hasChannels(task.shape) ? task.shape : [batch, channels];
  const body = windowAt(shader, task, 'pixel') + total + finish;
  return reshaped(gpu, shader.runPixels(shape, body, pixelsOf(task.type)), task.shape);
}

export function resize(gpu: Gpu, {rows, columns, bilinear, shape, type}: TaskOf<'resize'>, [x]: Cells[]): Cells {
  const entries = ({first, second, weights}: Samples): number[] =>
    [...first].flatMap((at, i) => [at, second[i], weights[i]]);
  const table = Int32Array.from([...entries(rows), ...entries(columns)]);
  const shader = new CellShader(gpu, {samples: gpu.constant(table, [table.length])});
  shader.read(x);
  const [height, width, inHeight, inWidth] = [shape[1], shape[2], x.shape[1], x.shape[2]].map(size => shader.int(size));
  const at = (row: number, column: number): string =>
    `x0Pixel((image * ${inHeight} + samplesAt(row + ${row})) * ${inWidth} + samplesAt(column + ${column}), quad)`;
  const locate = `
    int image = pixel / (${height} * ${width});
    int row = ((pixel / ${width}) % ${height}) * 3;
    int column = (${height} + pixel % ${width}) * 3;`;
  if (!bilinear) return shader.runPixels(shape, `${locate} return ${at(0, 0)};`, x.width);

  defineGrid(shader, bilinear.grid);
  const [down, along] = bilinear.denominators;
  const zero = shader.int(bilinear.zeroPoint);
  const across = (row: number): string =>
    `((ivec4(${at(row, 0)}) - ${zero}) * (${along} - right) + (ivec4(${at(row, 1)}) - ${zero}) * right)`;
  const body = `${locate}
    int below = samplesAt(row + 2);
    int right = samplesAt(column + 2);
    vec4 total = vec4(${across(0)}) * float(${down} - below) + vec4(${across(1)}) * float(below);
    return ${byLane(lane => `levelOf(total.${lane})`)};`;
  return shader.runPixels(shape, body, pixelsOf(type));
}
