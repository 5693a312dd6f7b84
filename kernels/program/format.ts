import {fail} from '../shared/checks.js';
import {Field, PROGRAM_OP} from './fields.js';
import type {ProgramWeights} from './program_weights.js';
import {inputCountOf, readStep} from './read_steps.js';
import {inputTypeOf, outputTypeOf, PROGRAM_VERSION, type ProgramBody, type Step} from './steps.js';

const MOST_STEPS = 100_000;

/** Checks a saved program, whose arrays then lie in `weights`, unless they were packed. */
export function readProgram(saved: unknown, weights: ProgramWeights): ProgramBody {
  const root = new Field(saved, 'program', weights);
  const version = root.get('version').integer(1);
  if (version > PROGRAM_VERSION) {
    const advice = 'Update tfjs-quant-ops to run this model';
    fail(PROGRAM_OP, `the program has version ${version}, and this release reads up to ${PROGRAM_VERSION}. ${advice}`);
  }
  const inputs = root.get('inputs').integer(1, MOST_STEPS);
  const steps: ProgramBody['steps'] = [];
  const readInput = (field: Field, step: Step): number => {
    const value = field.integer(0, inputs + steps.length - 1);
    const wanted = inputTypeOf(step.op);
    const fits =
      value < inputs ? wanted !== 'int8' : wanted !== 'int32' && outputTypeOf(steps[value - inputs].op) === wanted;
    return fits
      ? value
      : field.refuse(wanted === 'int32' ? 'be an input of the program' : `be a value of type ${wanted}`);
  };
  for (const field of root.get('steps').list(1, MOST_STEPS)) {
    const step = readStep(field);
    const operands = field.get('inputs').list(...inputCountOf(step));
    steps.push({...step, inputs: operands.map(operand => readInput(operand, step))});
  }
  const outputs = root
    .get('outputs')
    .list(1, MOST_STEPS)
    .map(field => {
      const value = field.integer(inputs, inputs + steps.length - 1);
      return outputTypeOf(steps[value - inputs].op) === 'int8' ? field.refuse('be a float32 or int32 value') : value;
    });
  if (new Set(outputs).size < outputs.length) root.get('outputs').refuse('name each value once');
  return {inputs, steps, outputs};
}
