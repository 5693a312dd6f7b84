import {termTables} from '../../program/levels.js';
import {type Decoding, type Grid, OPERATORS} from '../../program/steps.js';
import type {TaskOf} from '../../program/tasks.js';
import {EXACT_INTEGER_LIMIT} from '../../shared/float32.js';
import {sizeOf} from '../../shared/kernel_spec.js';
import {type Decode, fold, inTurn, type Join, type Operand} from './fold.js';
import {Finish} from './finish_table.js';
import type {Heap, Run, Scratch, Store} from './heap.js';

const INTEGER_SUM = -1;

export function setGrid({wasm}: Heap, {scale, zeroPoint, min, max}: Grid): void {
  wasm.setGrid(1 / scale, zeroPoint, min, max);
}

/** Keeps a table in the order of the levels' bytes. */
function keepTable(store: Store, table: Int8Array | Int32Array | Float32Array): number {
  return store.once(table, 'table', () => store.keep(table.map((_, i) => table[i ^ 128])));
}

function lookingUp(store: Store, table: Int32Array | Float32Array): Decode {
  const address = keepTable(store, table);
  return (from, count, to) => store.heap.wasm.lookUpWords(from, count, to, address);
}

function decoderOf(store: Store, decoding: Decoding): Decode {
  if ('table' in decoding) return lookingUp(store, decoding.table);
  return (from, count, to) => store.heap.wasm.dequantizeLevels(from, count, to, decoding.scale, decoding.zeroPoint);
}

export function quantize({step, shape}: TaskOf<'quantize'>, {heap}: Store): Run {
  return ([x], result) => {
    setGrid(heap, step.grid);
    heap.wasm.quantizeLevels(x, sizeOf(shape), result);
  };
}

export function dequantize({step, shape}: TaskOf<'dequantize'>, store: Store): Run {
  const decode = decoderOf(store, step.decoding);
  return ([x], result) => decode(x, sizeOf(shape), result);
}

export function narrow({step, shape}: TaskOf<'narrow'>, {heap}: Store): Run {
  return ([x], result) => heap.wasm.narrowLevels(x, sizeOf(shape), result, step.offset);
}

export function widen({step, shape}: TaskOf<'widen'>, {heap}: Store): Run {
  return ([x], result) => heap.wasm.widenLevels(x, sizeOf(shape), result, step.offset);
}

export function constant({step}: TaskOf<'constant'>, {heap}: Store): Run {
  return (_, result) => heap.i8.set(step.levels, result);
}

export function table({step, shape}: TaskOf<'table'>, store: Store): Run {
  const address = keepTable(store, step.table);
  return ([x], result) => store.heap.wasm.lookUpLevels(x, sizeOf(shape), result, address);
}

export function sum({step, shape, shapes}: TaskOf<'sum'>, store: Store, scratch: Scratch): Run {
  const {heap} = store;
  const {decoders, exactLevel, address} = store.once(step, 'sum', () => {
    const finish = new Finish(step.stages, 1, EXACT_INTEGER_LIMIT);
    const tables = termTables(step).map(shares => lookingUp(store, shares));
    return {decoders: tables, exactLevel: finish.exactLevel, address: finish.pack(store, 0, 8, () => 0)};
  });
  const operands = decoders.map((decode, input) => ({shape: shapes[input], input, decode}));
  const operators = operands.map(() => INTEGER_SUM);
  const join = inTurn(heap, scratch, operators, (from, count, to) => heap.wasm.finishSums(from, count, address, 0, to));
  const run = fold(heap, scratch, shape, operands, join);
  return (inputs, result, at) => {
    heap.current.exactLevel = exactLevel;
    run(inputs, result, at);
  };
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

function inOnePass({wasm}: Heap, lines: Line[], operators: number[]): Join {
  const [first, second = first] = lines;
  const operator = operators[operators.length - 1];
  return (blocks, count, to) =>
    wasm.combineLines(
      blocks[0],
      first.scale,
      first.zeroPoint,
      lines.length > 1 ? blocks[1] : 0,
      second.scale,
      second.zeroPoint,
      operator,
      blocks.length > lines.length ? blocks[lines.length] : 0,
      count,
      to,
    );
}

export function combine(task: TaskOf<'combine'>, store: Store, scratch: Scratch): Run {
  const {step, shape, shapes} = task;
  const {heap} = store;
  const lines = leadingLines(task);
  let inputs = 0;
  const operands = step.terms.map((term, i): Operand =>
    'constant' in term
      ? {shape: shapes[i], words: store.once(term, 'constant', () => store.keep(term.constant))}
      : {shape: shapes[i], input: inputs++, decode: i < lines.length ? undefined : decoderOf(store, term.decoding)},
  );
  const operators = step.terms.map(({operator}) => OPERATORS.indexOf(operator));
  const join =
    lines.length > 0 ? inOnePass(heap, lines, operators) : inTurn(heap, scratch, operators, heap.wasm.quantizeLevels);
  const run = fold(heap, scratch, shape, operands, join);
  return (given, result, at) => {
    setGrid(heap, step.grid);
    run(given, result, at);
  };
}
