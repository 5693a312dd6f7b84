import {termTables} from '../../program/levels.js';
import {
  type Decoding,
  FUNCTIONS,
  type Grid,
  OPERATORS,
  type StepFields,
  type Term,
  type ValueType,
} from '../../program/steps.js';
import type {Task, TaskOf} from '../../program/tasks.js';
import {typeOfGrid, widthOf} from '../../program/value_types.js';
import {EXACT_INTEGER_LIMIT} from '../../shared/float32.js';
import {sizeOf} from '../../shared/kernel_spec.js';
import {bitsOf, type Recorder} from '../call_list.js';
import {COSTS} from '../costs.js';
import {Finish} from './finish_table.js';
import {kept} from './floats.js';
import {type Decode, fold, inTurn, type Join, type Operand, PIECE_VALUES} from './fold.js';
import type {Recording, Store} from './heap.js';
import {shiftOf} from './widths.js';

const INTEGER_SUM = -1;

export function setGrid(calls: Recorder, grid: Grid): void {
  calls.plain.setGrid(bitsOf(1 / grid.scale), grid.zeroPoint, grid.min, grid.max, shiftOf(typeOfGrid(grid)));
}

/** Keeps a table in the order of the levels' bytes. */
function keepTable(store: Store, table: Int8Array | Int32Array | Float32Array): number {
  return store.once(table, 'table', () => store.keep(table.map((_, i) => table[i ^ 128])));
}

function lookingUp({calls, store}: Recording, table: Int32Array | Float32Array): Decode {
  const address = keepTable(store, table);
  return (from, count, to) => calls.plain.lookUpWords(from, count, to, address);
}

function decoderOf(recording: Recording, decoding: Decoding, type: ValueType): Decode {
  if ('table' in decoding) return lookingUp(recording, decoding.table);
  const {scale, zeroPoint} = decoding;
  return (from, count, to) =>
    recording.calls.plain.dequantizeLevels(from, count, to, bitsOf(scale), zeroPoint, shiftOf(type));
}

/** `cost` is that of one value. */
function mapValues(
  {shape, inputTypes, type}: Task,
  {calls, inputs, result}: Recording,
  cost: number,
  kernel: Decode,
): void {
  const size = sizeOf(shape);
  calls.split(size * cost, size, PIECE_VALUES, (first, count) =>
    kernel(inputs[0] + first * widthOf(inputTypes[0]), count, result + first * widthOf(type)),
  );
}

export function quantize(task: TaskOf<'quantize'>, recording: Recording): void {
  const {calls} = recording;
  mapValues(task, recording, COSTS.vectorValue, (from, count, to) => {
    setGrid(calls, task.step.grid);
    calls.plain.quantizeLevels(from, count, to);
  });
}

export function dequantize(task: TaskOf<'dequantize'>, recording: Recording): void {
  mapValues(task, recording, COSTS.vectorValue, decoderOf(recording, task.step.decoding, task.inputTypes[0]));
}

export function narrow(task: TaskOf<'narrow'>, recording: Recording): void {
  mapValues(task, recording, COSTS.vectorValue, (from, count, to) =>
    recording.calls.plain.narrowLevels(from, count, to, task.step.offset, shiftOf(task.type)),
  );
}

export function widen(task: TaskOf<'widen'>, recording: Recording): void {
  mapValues(task, recording, COSTS.vectorValue, (from, count, to) =>
    recording.calls.plain.widenLevels(from, count, to, task.step.offset, shiftOf(task.inputTypes[0])),
  );
}

export function constant({step}: TaskOf<'constant'>, {calls, store, result}: Recording): void {
  calls.step(0, () => calls.copy(kept(store, step.levels), result, step.levels.length));
}

export function table(task: TaskOf<'table'>, recording: Recording): void {
  const address = keepTable(recording.store, task.step.table);
  mapValues(task, recording, COSTS.scalarValue, (from, count, to) =>
    recording.calls.plain.lookUpLevels(from, count, to, address),
  );
}

export function sum(task: TaskOf<'sum'>, recording: Recording): void {
  const {step, shapes} = task;
  const {calls, store, inputs} = recording;
  const {tables, address} = store.once(step, 'sum', () => ({
    tables: termTables(step),
    address: new Finish(store, step.stages, 1, EXACT_INTEGER_LIMIT).pack(0, 8, () => 0),
  }));
  const operands = tables.map((shares, i) => ({
    shape: shapes[i],
    address: inputs[i],
    width: 1,
    decode: lookingUp(recording, shares),
  }));
  const turns = operands.map(() => ({operator: INTEGER_SUM, functions: []}));
  const join = inTurn(calls, turns, (from, count, to) => calls.plain.finishSums(from, count, address, 0, to));
  fold(task, recording, operands, join);
}

type Line = Exclude<Decoding, {table: Float32Array}>;

/** The leading terms that `combineLines` decodes itself. None if it cannot run the step. */
function leadingLines({step: {terms, grid}, shape, shapes}: TaskOf<'combine'>): Line[] {
  const [first, second] = terms.map((term, i) => {
    const decoding = 'decoding' in term && sizeOf(shapes[i]) === sizeOf(shape) && term.decoding;
    return decoding && 'scale' in decoding ? decoding : undefined;
  });
  const lines = !first ? [] : second && terms[1].operator === 'add' ? [first, second] : [first];
  return grid && terms.length <= lines.length + 1 && !terms.some(({functions}) => functions?.length) ? lines : [];
}

function inOnePass(calls: Recorder, lines: Line[], types: ValueType[], operator: number): Join {
  const [first, second = first] = lines;
  const widths = shiftOf(types[0]) + 2 * shiftOf(types[lines.length - 1]);
  return (blocks, count, to) =>
    calls.plain.combineLines(
      blocks[0],
      bitsOf(first.scale),
      first.zeroPoint,
      lines.length > 1 ? blocks[1] : 0,
      bitsOf(second.scale),
      second.zeroPoint,
      widths,
      operator,
      blocks.length > lines.length ? blocks[lines.length] : 0,
      count,
      to,
    );
}

/** The quick maximum and minimum keep a NaN only on their left, and may give a zero the other sign. */
function operatorOf(term: Term, {terms, grid}: StepFields['combine']): number {
  const quick = ['maximum', 'minimum'].indexOf(term.operator);
  const showsSigns =
    !grid || terms.some(({operator, functions}) => operator === 'divide' || functions?.includes('reciprocal'));
  const isQuick = quick >= 0 && !showsSigns && 'constant' in term && !term.constant.includes(NaN);
  return isQuick ? OPERATORS.length + quick : OPERATORS.indexOf(term.operator);
}

export function combine(task: TaskOf<'combine'>, recording: Recording): void {
  const {step, shapes, inputTypes} = task;
  const {terms, grid} = step;
  const {calls, store, inputs} = recording;
  const lines = leadingLines(task);
  let input = 0;
  const operands = terms.map((term, i): Operand => {
    const shape = shapes[i];
    if ('constant' in term) return {shape, address: kept(store, term.constant), width: 4};
    const type = inputTypes[input];
    const decode = term.decoding && i >= lines.length ? decoderOf(recording, term.decoding, type) : undefined;
    return {shape, address: inputs[input++], width: widthOf(type), decode};
  });
  const turns = terms.map(term => ({
    operator: operatorOf(term, step),
    functions: term.functions?.map(name => FUNCTIONS.indexOf(name)) ?? [],
  }));
  const join =
    lines.length > 0
      ? inOnePass(calls, lines, inputTypes, turns[turns.length - 1].operator)
      : inTurn(calls, turns, grid ? calls.plain.quantizeLevels : undefined);
  fold(task, recording, operands, join, () => grid && setGrid(calls, grid));
}
