import {termTables} from '../../program/levels.js';
import {type Decoding, type Grid, OPERATORS} from '../../program/steps.js';
import type {TaskOf} from '../../program/tasks.js';
import {EXACT_INTEGER_LIMIT} from '../../shared/float32.js';
import {sizeOf} from '../../shared/kernel_spec.js';
import {bitsOf, type Recorder} from '../call_list.js';
import {COSTS} from '../costs.js';
import {Finish} from './finish_table.js';
import {type Decode, fold, inTurn, type Join, type Operand, PIECE_VALUES} from './fold.js';
import type {Recording, Store} from './heap.js';

const INTEGER_SUM = -1;

export function setGrid(calls: Recorder, {scale, zeroPoint, min, max}: Grid): void {
  calls.plain.setGrid(bitsOf(1 / scale), zeroPoint, min, max);
}

/** Keeps a table in the order of the levels' bytes. */
function keepTable(store: Store, table: Int8Array | Int32Array | Float32Array): number {
  return store.once(table, 'table', () => store.keep(table.map((_, i) => table[i ^ 128])));
}

function lookingUp({calls, store}: Recording, table: Int32Array | Float32Array): Decode {
  const address = keepTable(store, table);
  return (from, count, to) => calls.plain.lookUpWords(from, count, to, address);
}

function decoderOf(recording: Recording, decoding: Decoding): Decode {
  if ('table' in decoding) return lookingUp(recording, decoding.table);
  const {scale, zeroPoint} = decoding;
  return (from, count, to) => recording.calls.plain.dequantizeLevels(from, count, to, bitsOf(scale), zeroPoint);
}

/** The bytes of a value before and after a kernel, and its cost. */
interface Mapping {
  from: number;
  to: number;
  cost: number;
}

function mapValues(
  {calls, inputs, result}: Recording,
  shape: number[],
  {from, to, cost}: Mapping,
  kernel: Decode,
): void {
  const size = sizeOf(shape);
  calls.split(size * cost, size, PIECE_VALUES, (first, count) =>
    kernel(inputs[0] + first * from, count, result + first * to),
  );
}

export function quantize({step, shape}: TaskOf<'quantize'>, recording: Recording): void {
  const {calls} = recording;
  mapValues(recording, shape, {from: 4, to: 1, cost: COSTS.vectorValue}, (from, count, to) => {
    setGrid(calls, step.grid);
    calls.plain.quantizeLevels(from, count, to);
  });
}

export function dequantize({step, shape}: TaskOf<'dequantize'>, recording: Recording): void {
  mapValues(recording, shape, {from: 1, to: 4, cost: COSTS.vectorValue}, decoderOf(recording, step.decoding));
}

export function narrow({step, shape}: TaskOf<'narrow'>, recording: Recording): void {
  mapValues(recording, shape, {from: 4, to: 1, cost: COSTS.scalarValue}, (from, count, to) =>
    recording.calls.plain.narrowLevels(from, count, to, step.offset),
  );
}

export function widen({step, shape}: TaskOf<'widen'>, recording: Recording): void {
  mapValues(recording, shape, {from: 1, to: 4, cost: COSTS.scalarValue}, (from, count, to) =>
    recording.calls.plain.widenLevels(from, count, to, step.offset),
  );
}

export function constant({step}: TaskOf<'constant'>, {calls, store, result}: Recording): void {
  const levels = store.once(step, 'constant', () => store.keep(step.levels));
  calls.step(0, () => calls.plain.copyBlock(levels, result, 1, 0, 0, 1, 0, 0, step.levels.length));
}

export function table({step, shape}: TaskOf<'table'>, recording: Recording): void {
  const address = keepTable(recording.store, step.table);
  mapValues(recording, shape, {from: 1, to: 1, cost: COSTS.scalarValue}, (from, count, to) =>
    recording.calls.plain.lookUpLevels(from, count, to, address),
  );
}

export function sum({step, shape, shapes}: TaskOf<'sum'>, recording: Recording): void {
  const {calls, store, inputs} = recording;
  const {tables, address} = store.once(step, 'sum', () => ({
    tables: termTables(step),
    address: new Finish(store, step.stages, 1, EXACT_INTEGER_LIMIT).pack(0, 8, () => 0),
  }));
  const operands = tables.map((shares, i) => ({
    shape: shapes[i],
    levels: inputs[i],
    decode: lookingUp(recording, shares),
  }));
  const operators = operands.map(() => INTEGER_SUM);
  const join = inTurn(calls, operators, (from, count, to) => calls.plain.finishSums(from, count, address, 0, to));
  fold(recording, shape, operands, join);
}

type Line = Exclude<Decoding, {table: Float32Array}>;

/** The leading terms that `combineLines` decodes itself. None if it cannot run the step. */
function leadingLines({step: {terms}, shape, shapes}: TaskOf<'combine'>): Line[] {
  const [first, second] = terms.map((term, i) =>
    'decoding' in term && 'scale' in term.decoding && sizeOf(shapes[i]) === sizeOf(shape) ? term.decoding : undefined,
  );
  const lines = !first ? [] : second && terms[1].operator === 'add' ? [first, second] : [first];
  return terms.length <= lines.length + 1 ? lines : [];
}

function inOnePass(calls: Recorder, lines: Line[], operators: number[]): Join {
  const [first, second = first] = lines;
  const operator = operators[operators.length - 1];
  return (blocks, count, to) =>
    calls.plain.combineLines(
      blocks[0],
      bitsOf(first.scale),
      first.zeroPoint,
      lines.length > 1 ? blocks[1] : 0,
      bitsOf(second.scale),
      second.zeroPoint,
      operator,
      blocks.length > lines.length ? blocks[lines.length] : 0,
      count,
      to,
    );
}

export function combine(task: TaskOf<'combine'>, recording: Recording): void {
  const {step, shape, shapes} = task;
  const {calls, store, inputs} = recording;
  const lines = leadingLines(task);
  let input = 0;
  const operands = step.terms.map((term, i): Operand =>
    'constant' in term
      ? {shape: shapes[i], words: store.once(term, 'constant', () => store.keep(term.constant))}
      : {
          shape: shapes[i],
          levels: inputs[input++],
          decode: i < lines.length ? undefined : decoderOf(recording, term.decoding),
        },
  );
  const operators = step.terms.map(({operator}) => OPERATORS.indexOf(operator));
  const join =
    lines.length > 0 ? inOnePass(calls, lines, operators) : inTurn(calls, operators, calls.plain.quantizeLevels);
  fold(recording, shape, operands, join, () => setGrid(calls, step.grid));
}
