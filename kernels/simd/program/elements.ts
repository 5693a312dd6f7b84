import {termTables} from '../../program/levels.js';
import {type Decoding, type Grid, OPERATORS} from '../../program/steps.js';
import type {TaskOf} from '../../program/tasks.js';
import {EXACT_INTEGER_LIMIT} from '../../shared/float32.js';
import {sizeOf} from '../../shared/kernel_spec.js';
import {type Decode, fold, type Operand} from './fold.js';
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
  const operands = decoders.map((decode, input) => ({operator: INTEGER_SUM, shape: shapes[input], input, decode}));
  const run = fold(heap, scratch, shape, operands, (from, count, to) =>
    heap.wasm.finishSums(from, count, address, 0, to),
  );
  return (inputs, result, at) => {
    heap.current.exactLevel = exactLevel;
    run(inputs, result, at);
  };
}

export function combine({step, shape, shapes}: TaskOf<'combine'>, store: Store, scratch: Scratch): Run {
  const {heap} = store;
  let inputs = 0;
  const operands = step.terms.map((term, i): Operand => {
    const common = {operator: OPERATORS.indexOf(term.operator), shape: shapes[i]};
    return 'constant' in term
      ? {...common, words: store.once(term, 'constant', () => store.keep(term.constant))}
      : {...common, input: inputs++, decode: decoderOf(store, term.decoding)};
  });
  const run = fold(heap, scratch, shape, operands, heap.wasm.quantizeLevels);
  return (given, result, at) => {
    setGrid(heap, step.grid);
    run(given, result, at);
  };
}
