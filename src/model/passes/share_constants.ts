import type {Graph} from '../graph.js';
import type {Node, Ref} from '../node.js';
import {isFoldable} from './fold_constants.js';
import {isFakeQuantizer} from './open_fake_quant.js';

/** Constants of up to this many bytes, such as a slice's bounds, are compared by their values. */
const SMALL = 256;

function isPure(node: Node): boolean {
  return isFoldable(node) || (node.controls.length === 0 && (isFakeQuantizer(node) || node.is('UniformDequantize')));
}

/**
 * An unrolled loop slices, transposes or rounds one kernel in each of its steps. Such nodes become one, so that
 * the result is stored once.
 */
export function shareConstants(graph: Graph): void {
  const firsts = new Map<string, Ref>();
  const derived = new Set<Ref>();
  const keyOf = (ref: Ref): unknown => {
    const weight = graph.weight(ref);
    return weight && weight.bytes <= SMALL ? [weight.spec, [...weight.read()]] : ref;
  };
  for (const node of graph.sorted()) {
    if (!isPure(node) || !node.inputs.every(ref => graph.weight(ref) || derived.has(ref))) continue;
    const key = JSON.stringify([node.op, node.attr, node.inputs.map(keyOf)]);
    if (firsts.has(key)) graph.bypass(node, firsts.get(key)!);
    else firsts.set(key, node.name);
    derived.add(node.name);
  }
  graph.prune();
}
