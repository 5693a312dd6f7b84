import {refuse} from '../../errors.js';
import {Facts} from '../../model/facts/facts.js';
import type {Graph} from '../../model/graph.js';
import type {Node} from '../../model/node.js';
import {dropIdentities} from '../../model/passes/drop_identities.js';
import {foldConstants} from '../../model/passes/fold_constants.js';
import {resolveSizes} from '../../model/passes/resolve_sizes.js';
import {sliceSplits} from '../../model/passes/slice_splits.js';
import {changesList, Library} from './as_functions.js';
import {asScan} from './as_scan.js';
import {OPEN_BRANCH, OPEN_LOOP} from './open_forms.js';

function isOpen(node: Node): boolean {
  return node.is(OPEN_LOOP, OPEN_BRANCH);
}

/** TensorFlow's lists are values, and tfjs changes its own in place. */
function checkLists(graph: Graph): void {
  for (const node of graph.nodes.values()) {
    const changes = (reader: Node): boolean => changesList(reader) && reader.inputs[0] === node.inputs[0];
    if (changesList(node) && graph.readersOf(node.inputs[0]).filter(changes).length > 1)
      refuse('the model cannot be converted: it writes to one tensor list in two ways, and tfjs would mix them');
  }
}

/**
 * Each loop over sequences becomes a scan. Other loops and branches become tfjs's own. Gives the functions that
 * those call, whose graphs `finish` rewrites.
 */
export function closeControlFlow(graph: Graph, finish: (graph: Graph) => void): {library?: {function: object[]}} {
  checkLists(graph);
  if (![...graph.nodes.values()].some(isOpen)) return {};
  for (const pass of [dropIdentities, resolveSizes, sliceSplits, dropIdentities]) pass(graph);
  foldConstants(graph, 1);
  dropIdentities(graph);
  const facts = new Facts(graph);
  const library = new Library(graph, finish);
  // An inner one comes before the one that it is in.
  for (const node of graph.sorted().filter(isOpen)) {
    graph.replace(node, () =>
      node.is(OPEN_BRANCH) ? library.addBranch(node) : (asScan(graph, facts, node) ?? library.addLoop(node)),
    );
  }
  graph.origin = '';
  dropIdentities(graph);
  return library.functions.length > 0 ? {library: {function: library.functions}} : {};
}
