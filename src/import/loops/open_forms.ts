// While a model is imported, the insides of its loops and branches lie in the graph itself, so that passes reach them.
// They start at inner values, and end in one node that ./close gives its final form.
import type {Graph} from '../../model/graph.js';
import {type Attributes, type Node, type Ref, refOf} from '../../model/node.js';

export const OPEN_LOOP = 'QuantOpsOpenLoop';
export const OPEN_BRANCH = 'QuantOpsOpenBranch';

/** Real models nest two or three. */
export const DEEPEST_CONTROL_FLOW = 16;

export interface Variable {
  first: Ref;
  /** The inner value that stands for it. */
  given: Ref;
  next: Ref;
}

export interface Loop {
  condition: Ref;
  variables: Variable[];
}

export interface Branch {
  condition: Ref;
  operands: Omit<Variable, 'next'>[];
  /** If the condition holds, and if not. */
  results: Ref[][];
}

/** The inputs and attributes of an open node. */
export type OpenForm = [inputs: Ref[], attributes: Attributes];

export function openLoop({condition, variables}: Loop): OpenForm {
  return [[condition, ...variables.flatMap(({first, given, next}) => [first, given, next])], {}];
}

export function openBranch({condition, operands, results}: Branch): OpenForm {
  return [
    [condition, ...operands.flatMap(({first, given}) => [first, given]), ...results.flat()],
    {N: operands.length},
  ];
}

export function loopOf({inputs: [condition, ...rest]}: Node): Loop {
  const variables = Array.from({length: rest.length / 3}, (_, i) => {
    const [first, given, next] = rest.slice(3 * i);
    return {first, given, next};
  });
  return {condition, variables};
}

export function branchOf(node: Node): Branch {
  const [condition, ...rest] = node.inputs;
  const operands = Array.from({length: node.number('N')}, (_, i) => ({first: rest[2 * i], given: rest[2 * i + 1]}));
  const results = rest.slice(2 * operands.length);
  return {condition, operands, results: [results.slice(0, results.length / 2), results.slice(results.length / 2)]};
}

/** The nodes that read one result of an open node. */
export function readersOfResult(graph: Graph, {name}: Node, index: number): Node[] {
  return graph.readersOf(name).filter(({inputs}) => inputs.includes(refOf(name, index)));
}
