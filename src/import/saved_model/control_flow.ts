// Opens TensorFlow's While and If nodes, so that their insides are copied as any other nodes are.
import {refuse} from '../../errors.js';
import type {Ref} from '../../model/node.js';
import {INNER_VALUE} from '../../model/scans.js';
import {OPEN_BRANCH, OPEN_LOOP, openBranch, type OpenForm, openLoop} from '../loops/open_forms.js';
import {attributeOf, type Node} from './schema.js';
import {dataInputs, type Output, type Scope, type Scopes} from './scopes.js';
import {VARIABLE_OPS} from './variables.js';

/** Gives a value's name in the new graph. */
type Copy = (output: Output) => Ref;

export function openOpOf({op}: Node): string | undefined {
  return /^(Stateless)?While$/.test(op) ? OPEN_LOOP : /^(Stateless)?If$/.test(op) ? OPEN_BRANCH : undefined;
}

function isConstant({node}: Output): boolean {
  return node.op === 'Const' || VARIABLE_OPS.includes(node.op);
}

/** A node with the type of an operand, and for a loop with the shape that every turn keeps. */
function innerValueOf(node: Node, typesName: string, index: number): Node {
  const type = attributeOf(node, typesName)?.list?.type[index];
  const shape = typesName === 'T' ? attributeOf(node, 'output_shapes')?.list?.shape[index] : undefined;
  const attributes: Node['attributes'] = [{key: 'dtype', value: {kind: 'type', type}}];
  if (shape) attributes.push({key: 'shape', value: {kind: 'shape', shape}});
  return {name: `${node.name}/operand_${index}`, op: INNER_VALUE, inputs: [], attributes};
}

function checkCount(node: Node, results: Output[], count: number): Output[] {
  return results.length === count ? results : refuse(`the graph is damaged: a function of ${node.op} does not fit it`);
}

function loopForm(scopes: Scopes, scope: Scope, node: Node, copy: Copy): OpenForm {
  const operands = dataInputs(node);
  const firsts = operands.map(input => scopes.resolve(scope, input));
  const inner = operands.map((_, i) => innerValueOf(node, 'T', i));
  const resultsOf = (attribute: string, given: (Node | undefined)[], count: number): Output[] =>
    checkCount(node, scopes.resultsOf(scope, node, attribute, operands, given), count);
  // The constants that no turn changes, such as weights, are read as they are.
  const tried = resultsOf('body', inner, inner.length);
  const given = inner.map((value, i) => (tried[i].node === value && isConstant(firsts[i]) ? undefined : value));
  const variables = resultsOf('body', given, inner.length).map((next, i) => {
    const own = copy({scope, node: inner[i], index: 0});
    return {first: copy(firsts[i]), given: own, next: given[i] ? copy(next) : own};
  });
  return openLoop({condition: copy(resultsOf('cond', given, 1)[0]), variables});
}

function branchForm(scopes: Scopes, scope: Scope, node: Node, copy: Copy): OpenForm {
  const [condition, ...inputs] = dataInputs(node);
  const firsts = inputs.map(input => scopes.resolve(scope, input));
  const given = firsts.map((first, i) => (isConstant(first) ? undefined : innerValueOf(node, 'Tin', i)));
  const [yes, no] = ['then_branch', 'else_branch'].map(name => scopes.resultsOf(scope, node, name, inputs, given));
  return openBranch({
    condition: copy(scopes.resolve(scope, condition)),
    operands: given.flatMap((value, i) =>
      value ? {first: copy(firsts[i]), given: copy({scope, node: value, index: 0})} : [],
    ),
    results: [yes, checkCount(node, no, yes.length)].map(results => results.map(copy)),
  });
}

export function openFormOf(scopes: Scopes, scope: Scope, node: Node, copy: Copy): OpenForm {
  return (openOpOf(node) === OPEN_LOOP ? loopForm : branchForm)(scopes, scope, node, copy);
}
