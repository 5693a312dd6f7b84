import type {Graph} from '../graph.js';
import {addClamp, bothClamps, clampOf} from '../operands.js';

/** Clamps in a row that make a ReLU or a ReLU6 become that op, which a product can take in. */
export function mergeClamps(graph: Graph): void {
  graph.rewrite(node => {
    let merged = node.attr.T?.type === 'DT_INT32' ? undefined : clampOf(graph, node);
    while (merged && graph.hasSoleReader(merged.x)) {
      const before = graph.producer(merged.x);
      const earlier = before && clampOf(graph, before);
      if (!earlier) break;
      merged = bothClamps(earlier, merged);
    }
    if (merged?.min !== 0 || (merged.max !== 6 && merged.max !== Infinity)) return undefined;
    return node.is('Relu', 'Relu6') && merged.x === node.inputs[0] ? undefined : addClamp(graph, merged);
  });
}
