import type {Graph} from '../graph.js';
import {refOf} from '../node.js';

/** Waiting for one of these orders nothing that has an effect. */
const IDLE = ['NoOp', 'Const', 'Identity', 'Placeholder'];

const PASSING = ['Identity', 'IdentityN', 'StopGradient', 'Snapshot'];

/** Nodes that pass a value on are passed by, and idle control inputs go. Control flow keeps both. */
export function dropIdentities(graph: Graph): void {
  const sorted = graph.sorted();
  const idle = new Set<string>();
  for (const node of sorted) {
    const controls = node.controls.filter(name => !idle.has(name));
    if (controls.length < node.controls.length) graph.connect(node, node.inputs, controls);
    if (controls.length === 0 && node.is(...IDLE)) idle.add(node.name);
  }
  const isSorted = new Set(sorted);
  for (const node of sorted) {
    if (node.controls.length > 0 || graph.outputs.has(node.name) || !node.is(...PASSING)) continue;
    const readers = graph.readersOf(node.name).filter(reader => isSorted.has(reader));
    node.inputs.forEach((source, i) => graph.redirect(readers, refOf(node.name, i), source));
  }
  graph.prune();
}
