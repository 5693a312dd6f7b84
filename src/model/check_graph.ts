// tfjs loads a graph with these faults, and fails or hangs only when it runs.
import {fail, show} from '../../kernels/shared/checks.js';
import type {Graph} from './graph.js';
import {type Node, nodeNameOf} from './node.js';

/** A node on a cycle that is no loop. A loop goes through NextIteration. */
function nodeOnCycle(graph: Graph): Node | undefined {
  const sourcesOf = ({sources}: Node): Node[] => sources.flatMap(ref => graph.nodes.get(nodeNameOf(ref)) ?? []);
  const nodes = [...graph.nodes.values()];
  const waiting = new Map(nodes.map(node => [node, node.is('NextIteration') ? 0 : sourcesOf(node).length]));
  const done = new Set(nodes.filter(node => waiting.get(node) === 0));
  for (const node of done) {
    for (const reader of graph.readersOf(node.name)) {
      waiting.set(reader, waiting.get(reader)! - 1);
      if (waiting.get(reader) === 0) done.add(reader);
    }
  }
  // Each node that is left reads another such, so walking back from any comes round.
  const visited = new Set<Node>();
  let node = nodes.find(each => !done.has(each));
  while (node && !visited.has(node)) {
    visited.add(node);
    node = sourcesOf(node).find(source => !done.has(source));
  }
  return node;
}

/** `op` starts the error. */
export function checkGraph(op: string, graph: Graph): void {
  const empty = [...graph.nodes.values()].find(node => node.is('Const') && !graph.weights.has(node.name));
  if (empty) fail(op, `the model is damaged: its constant ${show(empty.name)} is not among its weights`);
  const cyclic = nodeOnCycle(graph);
  if (cyclic) fail(op, `the model is damaged: its node ${show(cyclic.name)} depends on itself`);
}
