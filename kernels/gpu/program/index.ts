// Runs an integer program as shaders: one for each step, on levels that are packed in cells.
import {env, type TensorInfo} from '@tensorflow/tfjs-core';
import type {ProgramPlan} from '../../program/program.js';
import type {TaskKind, TaskOf} from '../../program/tasks.js';
import type {GpuDevice} from '../shader.js';
import {combine, constant, dequantize, narrow, quantize, sum, table, widen} from './elements.js';
import {pool, resize} from './images.js';
import {alias, concatenate, pad, view} from './moves.js';
import {hybrid, product, wide} from './products.js';
import {Recording, Tables} from './recording.js';
import {asCells, asTensor, type GpuValue} from './values.js';

const HOST_FLAG = 'QUANT_OPS_PROGRAMS_ON_HOST';

env().registerFlag(HOST_FLAG, () => false);

export function wantsProgramsOnHost(): boolean {
  return env().getBool(HOST_FLAG);
}

const TASKS: {[Kind in TaskKind]: (gpu: Recording, task: TaskOf<Kind>, inputs: never[]) => GpuValue} = {
  ...{quantize, dequantize, narrow, widen, constant, table, sum, combine},
  ...{product, hybrid, wide, pool, resize, pad, concatenate, view, alias},
};

/** The others read cells. */
const READS_TENSORS: TaskKind[] = ['quantize', 'narrow', 'hybrid'];

function record({tasks, values: shapes, program, outputValues}: ProgramPlan, tables: Tables): Recording {
  const inputs = shapes.slice(0, program.body.inputs).map(({shape, type}) => ({shape, dtype: type, dataId: {}}));
  const recording = new Recording(tables, inputs as TensorInfo[]);
  const values: GpuValue[] = [...recording.inputs];
  for (const task of tasks) {
    const read = READS_TENSORS.includes(task.kind) ? asTensor : asCells;
    const operands = task.inputs.map(value => read(recording, values[value]));
    values[task.output] = TASKS[task.kind](recording, task as never, operands as never[]);
  }
  recording.finish(outputValues.map(value => asTensor(recording, values[value])));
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
