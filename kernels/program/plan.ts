import type {DataType} from '@tensorflow/tfjs-core';
import {checkDtype, checkShape, fail, output, show} from '../shared/checks.js';
import {type Plan, type Shaped, sizeOf} from '../shared/kernel_spec.js';
import {PROGRAM_OP} from './fields.js';
import {combine, hybrid, pool, product, reduce, resize, sum, wide} from './plan_arithmetic.js';
import {aggregate, gather, matmul} from './plan_floats.js';
import {broadcast, concatenate, expand, pad, reshape, shuffle, slice, squeeze, transpose} from './plan_moves.js';
import {LARGEST_RANK} from './read_steps.js';
import type {ProgramBody, Step, StepFields, StepOp} from './steps.js';
import type {Task, Tasks, Value, Work} from './tasks.js';
import {inputTypesOf, outputTypeOf, readCountOf, widthOf} from './value_types.js';

export type Schedule = Tasks & Plan;

type Planners = {[Op in StepOp]: (where: string, step: StepFields[Op], inputs: number[][]) => Work};

const PLANNERS: Planners = {
  ...{combine, hybrid, pool, product, reduce, resize, sum, wide},
  ...{aggregate, gather, matmul, scan},
  ...{broadcast, concatenate, expand, pad, reshape, shuffle, slice, squeeze, transpose},
  quantize: (_, step, [shape]) => ({kind: 'quantize', step, shape}),
  dequantize: (_, step, [shape]) => ({kind: 'dequantize', step, shape}),
  narrow: (_, step, [shape]) => ({kind: 'narrow', step, shape}),
  widen: (_, step, [shape]) => ({kind: 'widen', step, shape}),
  table: (_, step, [shape]) => ({kind: 'table', step, shape}),
  constant: (_, step) => ({kind: 'constant', step, shape: step.shape, mixesBatch: true}),
};

function scan(where: string, step: StepFields['scan'], [state, ...sequences]: number[][]): Work {
  const [length] = sequences[0];
  if (length === undefined || sequences.some(([own]) => own !== length))
    fail(where, `the sequences must have one length, got the shapes ${show(sequences)}`);
  const shapes = [state, ...sequences.map(shape => shape.slice(1))];
  const body = schedule(
    step.body,
    shapes.map(shape => ({shape, dtype: 'float32'})),
  );
  checkShape(where, 'the next state', body.outputs[0], state, 'that of the first');
  checkDtype(where, 'the next state', body.outputs[0], 'float32');
  return {kind: 'scan', body, shape: [length + 1, ...state], mixesBatch: true};
}

/** The dtypes of the tensors that a step takes as an operand. */
function dtypesOf(step: Step, operand: number): DataType[] {
  if (step.op === 'narrow') return ['int32', 'bool'];
  return inputTypesOf(step, operand).includes('int32') ? ['int32'] : ['float32'];
}

export function bytesOf({shape, type}: Value): number {
  return sizeOf(shape) * widthOf(type);
}

/** Works out every shape, and refuses a program that does not fit its inputs. */
export function schedule(body: ProgramBody, inputs: Shaped[]): Schedule {
  if (inputs.length !== body.inputs) fail(PROGRAM_OP, `the node must have ${body.inputs} inputs, got ${inputs.length}`);
  const values = inputs.map(({shape, dtype}): Value => ({shape, type: dtype === 'float32' ? dtype : 'int32'}));
  const lastUses = values.map(() => -1);
  const tasks = body.steps.map((step, index): Task => {
    const where = `${PROGRAM_OP}: step ${index} (${step.op})`;
    const read = step.inputs.slice(0, readCountOf(step));
    read.forEach((value, operand) => {
      if (value < body.inputs) checkDtype(where, `input ${value}`, inputs[value], ...dtypesOf(step, operand));
      lastUses[value] = index;
    });
    const inputShapes = step.inputs.map(value => values[value].shape);
    const work = PLANNERS[step.op](where, step as never, inputShapes);
    if (work.shape.length > LARGEST_RANK)
      fail(where, `the rank must be at most ${LARGEST_RANK}, got ${work.shape.length}`);
    output(where, work.shape, 'int32');
    const inputTypes = step.inputs.map(value => values[value].type);
    const type = outputTypeOf(step, inputTypes[0]);
    values.push({shape: work.shape, type});
    lastUses.push(index);
    return {...work, type, inputs: read, inputShapes, inputTypes, output: values.length - 1};
  });
  for (const value of body.outputs) lastUses[value] = tasks.length;
  const outputs = body.outputs.map(value => ({shape: values[value].shape, dtype: values[value].type}) as Shaped);
  return {outputs, values, tasks, outputValues: body.outputs, lastUses};
}
