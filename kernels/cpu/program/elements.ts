import {decodeLevel, levelOf, OPERATIONS, termTables} from '../../program/levels.js';
import {Stages} from '../../program/stages.js';
import type {Stored, TaskOf} from '../../program/tasks.js';
import {broadcastView} from '../../shared/strided_view.js';
import {gather} from '../gather.js';
import {FUNCTION_LOOPS} from './functions.js';

export function quantize({step}: TaskOf<'quantize'>, [x]: Float32Array[], result: Stored): void {
  for (let i = 0; i < x.length; i++) result[i] = levelOf(x[i], step.grid);
}

export function dequantize({step}: TaskOf<'dequantize'>, [x]: Stored[], result: Float32Array): void {
  for (let i = 0; i < x.length; i++) result[i] = decodeLevel(x[i], step.decoding);
}

export function narrow({step}: TaskOf<'narrow'>, [x]: Int32Array[], result: Stored): void {
  for (let i = 0; i < x.length; i++) result[i] = x[i] - step.offset;
}

export function widen({step}: TaskOf<'widen'>, [x]: Stored[], result: Int32Array): void {
  for (let i = 0; i < x.length; i++) result[i] = x[i] + step.offset;
}

export function constant({step}: TaskOf<'constant'>, _: unknown[], result: Int8Array): void {
  result.set(step.levels);
}

export function table({step}: TaskOf<'table'>, [x]: Int8Array[], result: Int8Array): void {
  for (let i = 0; i < x.length; i++) result[i] = step.table[x[i] + 128];
}

export function sum({step, shape, shapes}: TaskOf<'sum'>, inputs: Int8Array[], result: Int8Array): void {
  const sums = new Int32Array(result.length);
  termTables(step).forEach((shares, term) => {
    const levels = gather(inputs[term], broadcastView(shapes[term], shape));
    for (let i = 0; i < sums.length; i++) sums[i] += shares[levels[i] + 128];
  });
  const stages = new Stages(step.stages, 1);
  for (let i = 0; i < sums.length; i++) result[i] = stages.levelOf(sums[i], 0);
}

export function combine({step, shape, shapes}: TaskOf<'combine'>, inputs: Stored[], result: Stored): void {
  const waiting = [...inputs];
  const totals = new Float32Array(result.length);
  step.terms.forEach((term, index) => {
    const own =
      'constant' in term
        ? term.constant
        : Float32Array.from(waiting.shift()!, value => (term.decoding ? decodeLevel(value, term.decoding) : value));
    const values = gather(own, broadcastView(shapes[index], shape));
    const apply = OPERATIONS[term.operator];
    for (let i = 0; i < totals.length; i++) totals[i] = index === 0 ? values[i] : apply(totals[i], values[i]);
    for (const name of term.functions ?? []) totals.set(totals.map(FUNCTION_LOOPS[name]));
  });
  for (let i = 0; i < totals.length; i++) result[i] = step.grid ? levelOf(totals[i], step.grid) : totals[i];
}
