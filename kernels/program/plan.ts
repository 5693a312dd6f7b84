import {checkDtype, fail, output} from '../shared/checks.js';
import {type Plan, type Shaped, sizeOf} from '../shared/kernel_spec.js';
import {PROGRAM_OP} from './fields.js';
import {combine, hybrid, pool, product, reduce, resize, sum, wide} from './plan_arithmetic.js';
import {concatenate, expand, pad, reshape, shuffle, slice, squeeze, transpose} from './plan_moves.js';
import {LARGEST_RANK} from './read_steps.js';
import type {ProgramBody, StepFields, StepOp} from './steps.js';
import type {Task, Value, Work} from './tasks.js';
import {outputTypeOf, widthOf} from './value_types.js';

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
  ...{combine, hybrid, pool, product, reduce, resize, sum, wide},
  ...{concatenate, expand, pad, reshape, shuffle, slice, squeeze, transpose},
  quantize: (_, step, [shape]) => ({kind: 'quantize', step, shape}),
  dequantize: (_, step, [shape]) => ({kind: 'dequantize', step, shape}),
  narrow: (_, step, [shape]) => ({kind: 'narrow', step, shape}),
  widen: (_, step, [shape]) => ({kind: 'widen', step, shape}),
  table: (_, step, [shape]) => ({kind: 'table', step, shape}),
  constant: (_, step) => ({kind: 'constant', step, shape: step.shape, mixesBatch: true}),
};

export function bytesOf({shape, type}: Value): number {
  return sizeOf(shape) * widthOf(type);
}

/** Works out every shape, and refuses a program that does not fit its inputs. */
export function schedule(body: ProgramBody, inputs: Shaped[]): Schedule {
  if (inputs.length !== body.inputs) fail(PROGRAM_OP, `the node must have ${body.inputs} inputs, got ${inputs.length}`);
  const values = inputs.map(({shape, dtype}) => ({shape, type: dtype}) as Value);
  const lastUses = values.map(() => -1);
  const tasks = body.steps.map((step, index): Task => {
    const where = `${PROGRAM_OP}: step ${index} (${step.op})`;
    for (const value of step.inputs) {
      if (value < body.inputs)
        checkDtype(where, `input ${value}`, inputs[value], step.op === 'narrow' ? 'int32' : 'float32');
      lastUses[value] = index;
    }
    const inputShapes = step.inputs.map(value => values[value].shape);
    const work = PLANNERS[step.op](where, step as never, inputShapes);
    if (work.shape.length > LARGEST_RANK)
      fail(where, `the rank must be at most ${LARGEST_RANK}, got ${work.shape.length}`);
    output(where, work.shape, 'int32');
    const inputTypes = step.inputs.map(value => values[value].type);
    const type = outputTypeOf(step, inputTypes[0]);
    values.push({shape: work.shape, type});
    lastUses.push(index);
    return {...work, type, inputs: step.inputs, inputShapes, inputTypes, output: values.length - 1};
  });
  for (const value of body.outputs) lastUses[value] = tasks.length;
  const outputs = body.outputs.map(value => ({shape: values[value].shape, dtype: values[value].type}) as Shaped);
  return {outputs, values, tasks, outputValues: body.outputs, lastUses};
}
