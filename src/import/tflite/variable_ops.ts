import type {Ref} from '../../model/node.js';
import {type OpUse, type Translation, Unsupported} from './op_use.js';

function variableOf(use: OpUse): string {
  const name = use.context.variableNames.get(use.tensor(0));
  if (name === undefined) throw new Unsupported('inside a loop or a branch, or after one');
  return name;
}

function read(use: OpUse): Ref {
  const {variables, changing} = use.context;
  const name = variableOf(use);
  const isConstant = use.operator.isInitial || !changing.has(name);
  const value = isConstant ? variables.firstOf(name) : variables.get(name, use.operator.outputs[0]);
  return value ?? use.malformed('reads a variable that has no value');
}

function assign(use: OpUse): Ref[] {
  const {variables, values} = use.context;
  variables[use.operator.isInitial ? 'setFirst' : 'set'](variableOf(use), values.stored(use.tensor(1)));
  return [];
}

export const VARIABLES: Record<string, Translation> = {
  // It stands for nothing: the other two know a variable by its handle.
  VAR_HANDLE: ({graph}) => graph.ints([0], []),
  READ_VARIABLE: read,
  ASSIGN_VARIABLE: assign,
};
