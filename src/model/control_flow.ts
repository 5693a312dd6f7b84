// Tells where a graph's loops and branches end, for those that are spelled with Switch and Merge.
import {type Node, nodeNameOf} from './node.js';

/** Whether a node after these runs, and how often, depends on the data. */
export const CONTROL_FLOW = ['Switch', 'Merge', 'Enter', 'Exit', 'NextIteration'];

interface Wiring {
  nodes: Map<string, Node>;
  readersOf(name: string): readonly Node[];
}

/** How many loops and branches a node opens, or with -1 closes. A loop's own Switch and Merge do neither. */
function changeOf(node: Node, sources: Node[]): number {
  if (node.is('Switch')) return sources.some(source => source.is('LoopCond')) ? 0 : 1;
  if (node.is('Merge')) return sources.some(source => source.is('NextIteration')) ? 0 : -1;
  return Number(node.is('Enter')) - Number(node.is('Exit'));
}

/** The Exit and Merge nodes that lie in no loop or branch. Each gives one value in every run, as an input does. */
export function endsOfControlFlow(graph: Wiring): Node[] {
  const all = [...graph.nodes.values()];
  if (!all.some(node => node.is('Exit', 'Merge'))) return [];
  const sourcesOf = ({sources}: Node): Node[] => sources.flatMap(ref => graph.nodes.get(nodeNameOf(ref)) ?? []);
  const waiting = new Map(all.map(node => [node, sourcesOf(node).filter(each => !each.is('NextIteration')).length]));
  const ready = all.filter(node => waiting.get(node) === 0);
  const depths = new Map<Node, number>();
  for (const node of ready) {
    const sources = sourcesOf(node);
    const deepest = sources.reduce((most, source) => Math.max(most, depths.get(source) ?? 0), 0);
    // More closed than opened means a form that this does not know.
    depths.set(node, deepest + changeOf(node, sources) < 0 ? Infinity : deepest + changeOf(node, sources));
    for (const reader of node.is('NextIteration') ? [] : graph.readersOf(node.name)) {
      waiting.set(reader, waiting.get(reader)! - 1);
      if (waiting.get(reader) === 0) ready.push(reader);
    }
  }
  return all.filter(node => node.is('Exit', 'Merge') && depths.get(node) === 0);
}
