// The steps that work element by element, and those between tensors and cells.
import type {TensorInfo} from '@tensorflow/tfjs-core';
import {decodingTable, termTables} from '../../program/levels.js';
import type {Decoding, FunctionName, Grid, Operator} from '../../program/steps.js';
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
import {pixelsOf} from './values.js';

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
export function constantCells(gpu: Recording, owner: object, values: ArrayLike<number>, shape: number[]): Cells {
  const {channels, quads, count} = layoutOf({shape, width: 1});
  const fill = (): Float32Array => {
    const cells = new Float32Array(4 * count);
    for (let i = 0; i < values.length; i++) cells[Math.floor(i / channels) * 4 * quads + (i % channels)] = values[i];
    return cells;
  };
  return {tensor: gpu.table(owner, `constant ${channels}`, count, fill), shape, width: 1};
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

export function quantize(gpu: Recording, {step, shape, type}: TaskOf<'quantize'>, [x]: TensorInfo[]): Cells {
  const shader = new CellShader(gpu, {x});
  defineGrid(shader, step.grid);
  return shader.runElements(shape, 'return levelOf(xAt(index));', pixelsOf(type));
}

export function narrow(gpu: Recording, {step, shape, type}: TaskOf<'narrow'>, [x]: TensorInfo[]): Cells {
  return new CellShader(gpu, {x}).runElements(shape, `return float(xAt(index) - (${step.offset}));`, pixelsOf(type));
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
  divide: 'total / value',
  mask: 'select(total, 0.0, value == 0.0)',
};

const FUNCTIONS: Record<FunctionName, string> = {
  abs: 'abs(total)',
  square: 'total * total',
  sqrt: 'sqrt(total)',
  reciprocal: '1.0 / total',
  // A shader need not make an infinity, so this stops short of one.
  exp: 'exp(min(total, 88.7))',
  erf: 'errorFunction(total)',
};

const ERROR_FUNCTION = `
float errorFunction(float x) {
  float t = 1.0 / (1.0 + 0.3275911 * abs(x));
  float series = ((((1.061405429 * t - 1.453152027) * t + 1.421413741) * t - 0.284496736) * t + 0.254829592) * t;
  return sign(x) * (1.0 - series * exp(-x * x));
}`;

export function combine(gpu: Recording, {step, shape, shapes, type}: TaskOf<'combine'>, inputs: Cells[]): Cells {
  const {terms, grid} = step;
  const shader = new CellShader(gpu);
  const waiting = [...inputs];
  const operands = terms.map(term =>
    'constant' in term ? constantCells(gpu, term, term.constant, term.shape) : waiting.shift()!,
  );
  readBroadcast(shader, operands, shapes, shape);
  const decodings = terms.map(term => ('decoding' in term ? term.decoding : null));
  const tabled = decodings.filter(decoding => decoding && 'table' in decoding) as Decoding[];
  if (tabled.length > 0) bindLookups(gpu, shader, step, tabled.map(decodingTable));
  shader.define(FLOAT_BITS);
  if (grid) defineGrid(shader, grid);
  const steps = terms.map(({operator, functions = []}, i) => {
    const decoding = decodings[i];
    if (decoding) defineDecoding(shader, `decode${i}`, decoding, tabled.indexOf(decoding));
    if (functions.includes('erf')) shader.define(ERROR_FUNCTION);
    const totals = [i ? OPERATIONS[operator] : 'value', ...functions.map(name => FUNCTIONS[name])];
    return `value = ${decoding ? `decode${i}(a${i})` : `a${i}`}; ${totals.map(total => `total = ${total};`).join('')}`;
  });
  shader.define(`
    float combined(${terms.map((_, i) => `float a${i}`).join(', ')}) {
      float total = 0.0; float value = 0.0; ${steps.join('\n')} return ${grid ? 'levelOf(total)' : 'total'};
    }`);
  const channels = grid ? '' : shader.int(layoutOf({shape, width: 1}).channels);
  const ofLane = (lane: string, index: number): string => {
    const value = `combined(${terms.map((_, i) => `a${i}.${lane}`).join(', ')})`;
    // A product multiplies the lanes past the last channel by 0, so they must be finite.
    return grid ? value : `select(0.0, ${value}, quad * 4 + ${index} < ${channels})`;
  };
  const body = `${unrolled(terms.length, i => `vec4 a${i} = operand${i}(pixel, quad);`)} return ${byLane(ofLane)};`;
  return shader.runPixels(shape, body, pixelsOf(type));
}
