// The steps that work element by element, and those between tensors and cells.
import type {TensorInfo} from '@tensorflow/tfjs-core';
import {decodingTable, termTables} from '../../program/levels.js';
import type {Decoding, Grid, Operator} from '../../program/steps.js';
import type {TaskOf} from '../../program/tasks.js';
import {sameShape} from '../../shared/checks.js';
import {sizeOf} from '../../shared/kernel_spec.js';
import {broadcastView} from '../../shared/strided_view.js';
import {FLOAT_BITS, SATURATING} from '../arithmetic.js';
import {byLane, type Cells, halvesOf, layoutOf, PIXELS, unrolled, WHOLE_OF} from '../cells/layout.js';
import {CellShader} from '../cells/cell_shader.js';
import {viewOffset} from '../gather.js';
import type {Recording} from './recording.js';
import {finishCell} from './stages.js';

/** Defines `levelOf(value)`: TensorFlow's UniformQuantize. */
export function defineGrid(shader: CellShader, {scale, zeroPoint, min, max}: Grid): void {
  const zero = shader.int(zeroPoint);
  const bounds = `${shader.int(min - zeroPoint)}, ${shader.int(max - zeroPoint)}`;
  shader.define(FLOAT_BITS, SATURATING);
  shader.define(
    `float levelOf(float value) { return float(clamp(stepsOf(value, ${shader.float(1 / scale)}), ${bounds}) + ${zero}); }`,
  );
}

/** Binds tables of 256 values as `lookup`, with one value a cell, since a lane is slow to pick. */
function bindLookups(gpu: Recording, shader: CellShader, step: object, tables: ArrayLike<number>[]): void {
  const fill = (): Float32Array => {
    const cells = new Float32Array(1024 * tables.length);
    tables.forEach((table, i) => {
      for (let j = 0; j < 256; j++) cells.set([table[j], ...halvesOf(table[j])], 1024 * i + 4 * j);
    });
    return cells;
  };
  shader.bind('lookup', gpu.table(step, 'lookup', 256 * tables.length, fill));
}

function lookUp(level: string, table = 0): string {
  return `lookupCell(int(${level}) + ${256 * table + 128})`;
}

/** Defines `name(level)`. A decoding through floats reads lookup number `table`. */
function defineDecoding(shader: CellShader, name: string, decoding: Decoding, table: number): void {
  const value =
    'table' in decoding
      ? `${lookUp('level', table)}.x`
      : `asRounded(asRounded(level - ${shader.float(decoding.zeroPoint)}) * ${shader.float(decoding.scale)})`;
  shader.define(FLOAT_BITS, `float ${name}(float level) { return ${value}; }`);
}

/** Cells that hold a constant, in wide form. */
function constantCells(gpu: Recording, owner: object, values: ArrayLike<number>, shape: number[]): Cells {
  const {channels, quads, count} = layoutOf({shape, width: 1});
  const fill = (): Float32Array => {
    const cells = new Float32Array(4 * count);
    for (let i = 0; i < values.length; i++) cells[Math.floor(i / channels) * 4 * quads + (i % channels)] = values[i];
    return cells;
  };
  return {tensor: gpu.table(owner, 'constant', count, fill), shape, width: 1};
}

/** Reads operands, and defines `operand0(pixel, quad)` and so on, which broadcast them to `shape`. */
function readBroadcast(shader: CellShader, operands: Cells[], shapes: number[][], shape: number[]): void {
  shader.read(...operands);
  shapes.forEach((own, i) => {
    const leading = own.slice(0, -1);
    const to = shape.slice(0, -1);
    let pixel = sizeOf(leading) === 1 ? '0' : 'pixel';
    if (pixel !== '0' && !sameShape(leading, to)) {
      shader.define(viewOffset(`source${i}`, broadcastView(leading, to)));
      pixel = `source${i}(pixel)`;
    }
    const value = sizeOf(own.slice(-1)) === 1 ? `x${i}Pixel(${pixel}, 0).xxxx` : `x${i}Pixel(${pixel}, quad)`;
    shader.define(`vec4 operand${i}(int pixel, int quad) { return ${value}; }`);
  });
}

export function quantize(gpu: Recording, {step, shape}: TaskOf<'quantize'>, [x]: TensorInfo[]): Cells {
  const shader = new CellShader(gpu, {x});
  defineGrid(shader, step.grid);
  return shader.runElements(shape, 'return levelOf(xAt(index));');
}

export function narrow(gpu: Recording, {step, shape}: TaskOf<'narrow'>, [x]: TensorInfo[]): Cells {
  return new CellShader(gpu, {x}).runElements(shape, `return float(xAt(index) - (${step.offset}));`);
}

export function dequantize(gpu: Recording, {step, shape}: TaskOf<'dequantize'>, [x]: Cells[]): TensorInfo {
  const shader = new CellShader(gpu);
  shader.read(x);
  if ('table' in step.decoding) bindLookups(gpu, shader, step, [step.decoding.table]);
  defineDecoding(shader, 'decode', step.decoding, 0);
  return shader.runTensor({shape, dtype: 'float32'}, 'decode(x0Level(index))');
}

export function widen(gpu: Recording, {step, shape}: TaskOf<'widen'>, [x]: Cells[]): TensorInfo {
  const shader = new CellShader(gpu);
  shader.read(x);
  return shader.runTensor({shape, dtype: 'int32'}, `int(x0Level(index)) + (${step.offset})`);
}

export function constant(gpu: Recording, {step, shape}: TaskOf<'constant'>): Cells {
  const shader = new CellShader(gpu);
  shader.read(constantCells(gpu, step, step.levels, shape));
  return shader.runPixels(shape, 'return x0Pixel(pixel, quad);');
}

export function table(gpu: Recording, {step, shape}: TaskOf<'table'>, [x]: Cells[]): Cells {
  const shader = new CellShader(gpu);
  shader.bind('x', x.tensor);
  bindLookups(gpu, shader, step, [step.table]);
  const mapped = (i: number): string => `
    vec4 levels${i} = bytesOf(bytes, ${i}) - 128.0;
    mapped += (${byLane(lane => `${lookUp(`levels${i}.${lane}`)}.x`)} + 128.0) * ${256 ** i}.0;`;
  const body = `vec4 bytes = xCell(cell); vec4 mapped = vec4(0.0); ${unrolled(PIXELS, mapped)} return mapped;`;
  return shader.runCells(shape, PIXELS, body);
}

export function sum(gpu: Recording, {step, shape, shapes}: TaskOf<'sum'>, inputs: Cells[]): Cells {
  const shader = new CellShader(gpu);
  readBroadcast(shader, inputs, shapes, shape);
  bindLookups(gpu, shader, step, termTables(step));
  const add = (i: number): string => `
    vec4 levels${i} = operand${i}(pixel, quad);
    total += ${byLane(lane => `shareOf(${lookUp(`levels${i}.${lane}`, i)})`, 'ivec4')};`;
  shader.define(WHOLE_OF);
  shader.define(`
    int shareOf(vec4 entry) { return wholeOf(entry.y, entry.z); }
    ivec4 totalOf(int pixel, int quad) { ivec4 total = ivec4(0); ${unrolled(inputs.length, add)} return total; }`);
  const columns = shader.int(layoutOf({shape, width: PIXELS}).columns);
  const sums = unrolled(
    PIXELS,
    i => `ivec4 sums${i} = totalOf(line * ${columns} + min(place * ${PIXELS} + ${i}, ${columns} - 1), quad);`,
  );
  return shader.runCells(shape, PIXELS, sums + finishCell(gpu, shader, step));
}

/** A NaN wins a maximum or a minimum, as on the host. */
const OPERATIONS: Record<Operator, string> = {
  add: 'asRounded(total + value)',
  subtract: 'asRounded(total - value)',
  multiply: 'asRounded(total * value)',
  maximum: 'select(total, value, isNaN(value) || (!isNaN(total) && value > total))',
  minimum: 'select(total, value, isNaN(value) || (!isNaN(total) && value < total))',
  prelu: 'select(total, asRounded(total * value), total < 0.0)',
};

export function combine(gpu: Recording, {step, shape, shapes}: TaskOf<'combine'>, inputs: Cells[]): Cells {
  const {terms} = step;
  const shader = new CellShader(gpu);
  const waiting = [...inputs];
  const operands = terms.map(term =>
    'constant' in term ? constantCells(gpu, term, term.constant, term.shape) : waiting.shift()!,
  );
  readBroadcast(shader, operands, shapes, shape);
  const tabled = terms.flatMap(term => ('decoding' in term && 'table' in term.decoding ? [term.decoding] : []));
  if (tabled.length > 0) bindLookups(gpu, shader, step, tabled.map(decodingTable));
  defineGrid(shader, step.grid);
  const steps = terms.map((term, i) => {
    if ('decoding' in term) defineDecoding(shader, `decode${i}`, term.decoding, tabled.indexOf(term.decoding as never));
    return `value = ${'decoding' in term ? `decode${i}(a${i})` : `a${i}`}; total = ${i ? OPERATIONS[term.operator] : 'value'};`;
  });
  shader.define(`
    float combined(${terms.map((_, i) => `float a${i}`).join(', ')}) {
      float total = 0.0; float value = 0.0; ${steps.join('\n')} return levelOf(total);
    }`);
  const body = `${unrolled(terms.length, i => `vec4 a${i} = operand${i}(pixel, quad);`)}
    return ${byLane(lane => `combined(${terms.map((_, i) => `a${i}.${lane}`).join(', ')})`)};`;
  return shader.runPixels(shape, body);
}
