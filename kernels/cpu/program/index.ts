import {copiesOf} from '../../program/copies.js';
import {inParts} from '../../program/parts.js';
import type {ProgramPlan} from '../../program/program.js';
import type {Stored, Task, TaskKind, TaskOf, Tasks} from '../../program/tasks.js';
import {ARRAY_TYPES} from '../../program/value_types.js';
import {type HostTensor, sizeOf, type Values} from '../../shared/kernel_spec.js';
import {forEachJointOffset} from '../../shared/strided_view.js';
import {combine, constant, dequantize, narrow, quantize, sum, table, widen} from './elements.js';
import {aggregate, gather, matmul} from './floats.js';
import {pool, resize} from './images.js';
import {hybrid, product, wide} from './products.js';

function copy(task: TaskOf<'pad' | 'concatenate' | 'view'>, inputs: Stored[], result: Stored): void {
  if (task.kind === 'pad') result.fill(task.level);
  for (const {input, from, to, view} of copiesOf(task)) {
    forEachJointOffset(view, view.extents.length, ([source, target]) => {
      result[to + target] = inputs[input][from + source];
    });
  }
}

function scan({body, shape}: TaskOf<'scan'>, [state, ...sequences]: Float32Array[], result: Float32Array): void {
  const rowOf = (values: Float32Array, row: number, input: number): Float32Array => {
    const length = sizeOf(body.values[input].shape);
    return values.subarray(row * length, (row + 1) * length);
  };
  result.set(state);
  for (let row = 0; row < shape[0] - 1; row++) {
    const inputs = [result, ...sequences].map((values, input) => rowOf(values, row, input));
    runSchedule(body, inputs, [rowOf(result, row + 1, 0)]);
  }
}

/** The definition of each task. SIMD gives these bits, and so does a GPU for bytes. */
const TASKS: {[Kind in TaskKind]: (task: TaskOf<Kind>, inputs: never[], result: never) => void} = {
  ...{combine, constant, dequantize, narrow, quantize, sum, table, widen},
  ...{product, hybrid, wide, pool, resize, aggregate, gather, matmul, scan},
  pad: copy,
  concatenate: copy,
  view: copy,
  alias: (_, [x]: Stored[], result: Stored) => result.set(x),
};

function runTask(task: Task, inputs: Stored[], result: Stored): void {
  if (result.length > 0) TASKS[task.kind](task as never, inputs as never[], result as never);
}

function runSchedule({tasks, values, lastUses, outputValues}: Tasks, inputs: Values[], outputs: Values[]): void {
  const alive = new Map<number, Stored>(inputs.entries());
  tasks.forEach((task, index) => {
    const {shape, type} = values[task.output];
    const result = outputs[outputValues.indexOf(task.output)] ?? new ARRAY_TYPES[type](sizeOf(shape));
    runTask(
      task,
      task.inputs.map(value => alive.get(value)!),
      result,
    );
    alive.set(task.output, result);
    for (const value of task.inputs) if (lastUses[value] === index) alive.delete(value);
  });
}

export function program(inputs: Record<string, HostTensor>, plan: ProgramPlan): Values[] {
  return inParts(inputs, plan, runSchedule);
}
