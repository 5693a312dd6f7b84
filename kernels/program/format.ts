import {fail} from '../shared/checks.js';
import {Field, PROGRAM_OP} from './fields.js';
import type {ProgramWeights} from './program_weights.js';
import {inputCountOf, readStep} from './read_steps.js';
import {PROGRAM_VERSION, type ProgramBody, type Step, type ValueType} from './steps.js';
import {inputTypesOf, outputTypeOf, readCountOf, widthOf} from './value_types.js';

const MOST_STEPS = 100_000;

/** Checks a saved program, whose arrays then lie in `weights`, unless they were packed. */
export function readProgram(saved: unknown, weights: ProgramWeights): ProgramBody {
  const root = new Field(saved, 'program', weights);
  const version = root.get('version').integer(1);
  if (version > PROGRAM_VERSION) {
    const advice = 'Update tfjs-quant-ops to run this model';
    fail(PROGRAM_OP, `the program has version ${version}, and this release reads up to ${PROGRAM_VERSION}. ${advice}`);
  }
  return readBody(root, false);
}

/** The body of a scan takes a state and at least one sequence, gives one value, and has no scan of its own. */
function readBody(root: Field, isInScan: boolean): ProgramBody {
  const inputs = root.get('inputs').integer(isInScan ? 2 : 1, MOST_STEPS);
  const steps: ProgramBody['steps'] = [];
  const types: ValueType[] = [];
  // An input of the program is a tensor, whose dtype is checked when it comes.
  const typeOf = (value: number, allowed: ValueType[]): ValueType =>
    value >= inputs ? types[value - inputs] : allowed.includes('int32') ? 'int32' : 'float32';
  for (const field of root.get('steps').list(1, MOST_STEPS)) {
    const isScan = !isInScan && field.has('body') && field.get('op').oneOf(['scan']);
    const step: Step = isScan ? {op: isScan, body: readBody(field.get('body'), true)} : readStep(field);
    let first: ValueType | undefined;
    const readInput = (operand: Field, i: number): number => {
      const value = operand.integer(0, inputs + steps.length - 1);
      if (i >= readCountOf(step)) return value;
      const allowed = step.op === 'concatenate' && first ? [first] : inputTypesOf(step, i);
      if (allowed.includes('int32') && value >= inputs) operand.refuse('be an input of the program');
      if (!allowed.includes(typeOf(value, allowed))) operand.refuse(`be a value of type ${allowed.join(' or ')}`);
      first ??= typeOf(value, allowed);
      return value;
    };
    const operands = field.get('inputs').list(...inputCountOf(step));
    steps.push({...step, inputs: operands.map(readInput)});
    types.push(outputTypeOf(step, first));
  }
  const outputs = root
    .get('outputs')
    .list(1, isInScan ? 1 : MOST_STEPS)
    .map(field => {
      const value = field.integer(inputs, inputs + steps.length - 1);
      return widthOf(types[value - inputs]) < 4 ? field.refuse('be a float32 or int32 value') : value;
    });
  if (new Set(outputs).size < outputs.length) root.get('outputs').refuse('name each value once');
  return {inputs, steps, outputs};
}
