// Runs an integer program as shaders: one for each step, on levels that are packed in cells.
import {env, type TensorInfo} from '@tensorflow/tfjs-core';
import type {ProgramPlan} from '../../program/program.js';
import type {TaskKind, TaskOf, Tasks} from '../../program/tasks.js';
import type {Cells} from '../cells/layout.js';
import type {GpuDevice} from '../shader.js';
import {combine, constant, dequantize, narrow, quantize, sum, table, widen} from './elements.js';
import {aggregate, gather, matmul} from './floats.js';
import {pool, resize} from './images.js';
import {alias, concatenate, pad, rowOf, stacked, view} from './moves.js';
import {hybrid, product, wide} from './products.js';
import {Recording, Tables} from './recording.js';
import {asCells, asTensor, type GpuValue} from './values.js';

const HOST_FLAG = 'QUANT_OPS_PROGRAMS_ON_HOST';

env().registerFlag(HOST_FLAG, () => false);

/** A scan's many small passes are slower than the host, so it runs there if its inputs `canBeRead`. */
export function belongsOnHost({tasks}: ProgramPlan, canBeRead: boolean): boolean {
  return env().getBool(HOST_FLAG) || (canBeRead && tasks.some(({kind}) => kind === 'scan'));
}

const TASKS: {[Kind in TaskKind]: (gpu: Recording, task: TaskOf<Kind>, inputs: never[]) => GpuValue} = {
  ...{quantize, dequantize, narrow, widen, constant, table, sum, combine},
  ...{product, hybrid, wide, pool, resize, pad, concatenate, view, alias},
  ...{aggregate, gather, matmul, scan},
};

/** The others read cells. */
const READS_TENSORS: TaskKind[] = ['quantize', 'narrow', 'hybrid', 'gather'];

function recordTasks(gpu: Recording, {tasks, outputValues}: Tasks, inputs: GpuValue[]): GpuValue[] {
  const values = [...inputs];
  // A value changes its form once, however many tasks read it.
  const others: GpuValue[] = [];
  for (const task of tasks) {
    const readsCells = !READS_TENSORS.includes(task.kind);
    const operands = task.inputs.map(value =>
      'tensor' in values[value] === readsCells
        ? values[value]
        : (others[value] ??= (readsCells ? asCells : asTensor)(gpu, values[value])),
    );
    values[task.output] = TASKS[task.kind](gpu, task as never, operands as never[]);
  }
  return outputValues.map(value => values[value]);
}

/** Every turn has its own passes. */
function scan(gpu: Recording, {body, shape}: TaskOf<'scan'>, [first, ...sequences]: Cells[]): Cells {
  const states = [first];
  for (let row = 0; row < shape[0] - 1; row++) {
    const rows = sequences.map(sequence => rowOf(gpu, sequence, row));
    states.push(asCells(gpu, recordTasks(gpu, body, [states[row], ...rows])[0]));
  }
  return stacked(gpu, states);
}

function record(plan: ProgramPlan, tables: Tables): Recording {
  const inputs = plan.values.slice(0, plan.program.body.inputs);
  const standIns = inputs.map(({shape, type}) => ({shape, dtype: type, dataId: {}}) as TensorInfo);
  const recording = new Recording(tables, standIns);
  recording.finish(recordTasks(recording, plan, standIns).map(value => asTensor(recording, value)));
  return recording;
}

/** What one backend keeps for the programs of one weight. */
class Prepared extends Tables {
  readonly recordings = new WeakMap<ProgramPlan, Recording>();
}

export function recordingOf(plan: ProgramPlan, {backend}: GpuDevice): Recording {
  const prepared = plan.program.weights.preparedFor(backend, () => new Prepared());
  if (!prepared.recordings.has(plan)) prepared.recordings.set(plan, record(plan, prepared));
  return prepared.recordings.get(plan)!;
}

export function program(inputs: Record<string, TensorInfo>, plan: ProgramPlan, gpu: GpuDevice): TensorInfo[] {
  return recordingOf(plan, gpu).play(gpu, Object.values(inputs));
}
