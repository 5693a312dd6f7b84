// Respells the nodes that stock tfjs loads, and then gets wrong on some backend.
import type {Graph} from '../graph.js';
import {type Node, type Ref, refOf} from '../node.js';
import {isSoundFusion} from './fuse_floats.js';
import {FUSED_OPS, fusedProduct} from './split_fused.js';

/** tfjs miscounts a first size of -1, so an empty part goes before it. */
function splitAfterEmptyPart(graph: Graph, node: Node): Ref[] | undefined {
  const [x, sizes, axis] = node.inputs;
  const known = graph.list(sizes);
  const [first = -1] = known ?? graph.list(graph.producer(sizes, 'ConcatV2')?.inputs[0] ?? sizes) ?? [];
  if (first >= 0) return undefined;
  const count = known?.length ?? node.number('num_split', 1);
  const longer = known
    ? graph.ints([0, ...known])
    : graph.add('ConcatV2', [graph.ints([0]), sizes, graph.ints([0], [])], {N: 2});
  const parts = graph.add('SplitV', [x, longer, axis], {num_split: count + 1});
  return Array.from({length: count}, (_, part) => refOf(parts, part + 1));
}

/** tfjs gives one flat list, whatever the shape of the keys. */
function lookUpInShape(graph: Graph, node: Node): Ref | undefined {
  const isReshaped = !graph.outputs.has(node.name) && graph.readersOf(node.name).every(reader => reader.is('Reshape'));
  if (isReshaped) return undefined;
  return graph.add('Reshape', [graph.add(node.op, node.inputs, node.attr), graph.add('Shape', [node.inputs[1]])]);
}

function takeApartIfUnsound(graph: Graph, node: Node): Ref | undefined {
  const [, activation] = node.texts('fused_ops');
  return isSoundFusion(graph, node, activation, node.inputs[3]) ? undefined : fusedProduct(graph, node);
}

type Mend = (graph: Graph, node: Node) => Ref | Ref[] | undefined;

const MENDS = new Map<string, Mend>([
  ['SplitV', splitAfterEmptyPart],
  ['LookupTableFind', lookUpInShape],
  ['LookupTableFindV2', lookUpInShape],
  ...Object.values(FUSED_OPS).map((op): [string, Mend] => [op, takeApartIfUnsound]),
]);

/** Unlike the other passes, it reaches what is pinned and what follows control flow. */
export function mendStockOps(graph: Graph): void {
  for (const node of [...graph.nodes.values()]) graph.replace(node, () => MENDS.get(node.op)?.(graph, node));
  graph.prune();
}
