// A mask pushes values far down before a maximum. A grid that held those would have no levels left for the others.
import type {Graph} from '../../model/graph.js';
import {type Node, nodeNameOf, type Ref} from '../../model/node.js';
import {PRODUCT_OPS} from '../../model/float_products.js';

/** The least that models push by. */
const LEAST_PUSH = 1e4;

/** Values that reach this many times as far as their maxima hold a mask, wherever it came from. */
const LEAST_RATIO = 256;

function isPush(graph: Graph, ref: Ref): boolean {
  const constant = graph.weight(ref)?.spec.dtype === 'float32' && graph.constant(ref);
  return Boolean(constant && constant.values.some(value => Math.abs(value) >= LEAST_PUSH));
}

/** The nodes between a maximum and the products or maxima before it, with the maximum. */
function nodesBefore(graph: Graph, maximum: Node): Set<Node> {
  const nodes = new Set([maximum]);
  for (const {inputs} of nodes) {
    for (const node of inputs.map(ref => graph.nodes.get(nodeNameOf(ref))!))
      if (!node.is(...PRODUCT_OPS, 'Max', 'MaxPool', 'Shape', 'Const')) nodes.add(node);
  }
  return nodes;
}

/** The names of the nodes whose values or operands may hold a mask. `reachOf` gives the largest size that samples gave a value. */
export function findMasked(graph: Graph, reachOf: (ref: Ref) => number | undefined): Set<string> {
  const masked = new Set<string>();
  for (const maximum of graph.sorted().filter(node => node.is('Max', 'MaxPool'))) {
    const nodes = nodesBefore(graph, maximum);
    const far = Math.max(LEAST_PUSH / 10, LEAST_RATIO * (reachOf(maximum.name) ?? Infinity));
    const isFar = (ref: Ref): boolean => isPush(graph, ref) || (reachOf(ref) ?? 0) > far;
    const pushed = new Set([...nodes].filter(({inputs}) => inputs.some(isFar)));
    for (const {name} of pushed) {
      masked.add(name);
      for (const reader of graph.readersOf(name)) if (nodes.has(reader)) pushed.add(reader);
    }
  }
  return masked;
}
