import {checkDtype, fail, output} from '../shared/checks.js';
import {type Plan, type Shaped, sizeOf} from '../shared/kernel_spec.js';
import {PROGRAM_OP} from './fields.js';
import * as arithmetic from './plan_arithmetic.js';
import * as moves from './plan_moves.js';
import {LARGEST_RANK} from './read_steps.js';
import {inputTypeOf, outputTypeOf, type ProgramBody, type StepFields, type StepOp} from './steps.js';
import type {Task, Value, Work} from './tasks.js';

/** A program for one set of input shapes. */
export interface Schedule extends Plan {
  values: Value[];
  tasks: Task[];
  outputValues: number[];
  /** For each value, the last task that reads it. An output's is past the end. */
  lastUses: number[];
}

type Planners = {[Op in StepOp]: (where: string, step: StepFields[Op], inputs: number[][]) => Work};

const PLANNERS: Planners = {
  ...arithmetic,
  ...moves,
  quantize: (_, step, [shape]) => ({kind: 'quantize', step, shape}),
  dequantize: (_, step, [shape]) => ({kind: 'dequantize', step, shape}),
  narrow: (_, step, [shape]) => ({kind: 'narrow', step, shape}),
  widen: (_, step, [shape]) => ({kind: 'widen', step, shape}),
  table: (_, step, [shape]) => ({kind: 'table', step, shape}),
  constant: (_, step) => ({kind: 'constant', step, shape: step.shape, mixesBatch: true}),
};

export function bytesOf({shape, type}: Value): number {
  return sizeOf(shape) * (type === 'int8' ? 1 : 4);
}

/** Works out every shape, and refuses a program that does not fit its inputs. */
export function schedule(body: ProgramBody, inputs: Shaped[]): Schedule {
  if (inputs.length !== body.inputs) fail(PROGRAM_OP, `the node must have ${body.inputs} inputs, got ${inputs.length}`);
  const values = inputs.map(({shape, dtype}) => ({shape, type: dtype}) as Value);
  const lastUses = values.map(() => -1);
  const tasks = body.steps.map((step, index): Task => {
    const where = `${PROGRAM_OP}: step ${index} (${step.op})`;
    for (const value of step.inputs) {
      if (value < body.inputs) checkDtype(where, `input ${value}`, inputs[value], inputTypeOf(step.op) as 'int32');
      lastUses[value] = index;
    }
    const inputShapes = step.inputs.map(value => values[value].shape);
    const work = PLANNERS[step.op](where, step as never, inputShapes);
    if (work.shape.length > LARGEST_RANK)
      fail(where, `the rank must be at most ${LARGEST_RANK}, got ${work.shape.length}`);
    output(where, work.shape, 'int32');
    values.push({shape: work.shape, type: outputTypeOf(step.op)});
    lastUses.push(index);
    return {...work, inputs: step.inputs, inputShapes, output: values.length - 1};
  });
  for (const value of body.outputs) lastUses[value] = tasks.length;
  const outputs = body.outputs.map(value => ({shape: values[value].shape, dtype: values[value].type}) as Shaped);
  return {outputs, values, tasks, outputValues: body.outputs, lastUses};
}
