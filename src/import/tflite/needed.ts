// Cuts a model at its outputs, so that an op which they do not need cannot stop it.
import {quoted, refuse} from '../../errors.js';
import type {LiteModel, LiteOperator} from './file.js';
import type {LiteTensor} from './tensors.js';
import {variableNames} from './variables.js';

function assignsInside({subgraphs}: LiteOperator): boolean {
  return subgraphs.some(({operators}) =>
    operators.some(each => each.name === 'ASSIGN_VARIABLE' || assignsInside(each)),
  );
}

/** An output of the signature, or else a tensor that an op makes. */
function tensorNamed({outputs, operators}: LiteModel, name: string): LiteTensor {
  const made = operators.flatMap(operator => (operator.isInitial ? [] : operator.outputs));
  const found = outputs.find(([key]) => key === name)?.[1] ?? made.find(tensor => tensor.name === name);
  if (found) return found;
  const alike = made.filter(tensor => name !== '' && tensor.name.toLowerCase().includes(name.toLowerCase()));
  const examples = (alike.length > 0 ? alike : made).slice(-3).map(tensor => quoted(tensor.name));
  return refuse(`no op makes a tensor ${quoted(name)}. Some that they make: ${examples.join(', ')}`);
}

/** The model with only the ops that its outputs need, in this call or through a variable in a later one. */
export function cutAt(model: LiteModel, names?: string[]): LiteModel {
  const outputs = names?.map((name): [string, LiteTensor] => [name, tensorNamed(model, name)]) ?? model.outputs;
  const variables = variableNames(model.operators);
  const makers = new Map<LiteTensor | string | undefined, LiteOperator[]>();
  for (const operator of model.operators) {
    const assigned = operator.name === 'ASSIGN_VARIABLE' ? [variables.get(operator.inputs[0])] : [];
    for (const made of [...operator.outputs, ...assigned]) {
      if (!makers.has(made)) makers.set(made, []);
      makers.get(made)!.push(operator);
    }
  }
  const needed = new Set(model.operators.filter(assignsInside));
  const wanted = new Set<LiteTensor | string | undefined>(outputs.map(([, tensor]) => tensor));
  for (const each of wanted) {
    for (const operator of each === undefined ? [] : (makers.get(each) ?? [])) {
      needed.add(operator);
      for (const input of operator.inputs) wanted.add(input).add(variables.get(input));
    }
  }
  const operators = model.operators.filter(operator => needed.has(operator));
  return {...model, outputs, operators, isSorted: model.isSorted && !names};
}
