import {attributeOf, type Graph, type Node, textOf} from './schema.js';
import {type Scope, Scopes} from './scopes.js';

export const VARIABLE_OPS = ['VarHandleOp', 'VariableV2', 'Variable'];

/** Handles that share a name are one variable. */
export function variableName(node: Node): string {
  return textOf(attributeOf(node, 'shared_name')?.s) || node.name;
}

/** Each variable's key in the checkpoint, read from the ops that would restore it. TensorFlow 1 and 2 both have them. */
export function checkpointKeys(graph: Graph, restoreOp: string): Map<string, string> {
  const scopes = new Scopes(graph);
  const keys = new Map<string, string>();
  const pending: Scope[] = [scopes.top];
  for (const scope of pending) {
    for (const node of scope.nodes.values()) {
      const callee = (scope.call || node.name === restoreOp.split(':')[0]) && scopes.enter(scope, node);
      if (callee) pending.push(callee);
      if (node.op !== 'AssignVariableOp' && node.op !== 'Assign') continue;
      const value = scopes.resolve(scope, node.inputs[1]);
      if (value.node.op !== 'RestoreV2') continue;
      const names = attributeOf(scopes.resolve(value.scope, value.node.inputs[1]).node, 'value')?.tensor?.strings;
      if (names) keys.set(variableName(scopes.resolve(scope, node.inputs[0]).node), textOf(names[value.index]));
    }
  }
  return keys;
}
