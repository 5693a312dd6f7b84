import {loadGraphModelSync} from '@tensorflow/tfjs-converter';
import {GRAPH_OPS} from '../nodes/nodes.js';
import type {Model} from './artifacts.js';
import type {JsonNode} from './node.js';

/** tfjs publishes no list of its ops. It gives a category to each node whose op it has, or was given by `registerOp`. */
function isSupplied(op: string): boolean {
  if (GRAPH_OPS.includes(op)) return true;
  const modelTopology = {node: [{name: 'probe', op, attr: {}}], versions: {producer: 1}};
  const probe = loadGraphModelSync({modelTopology, weightSpecs: [], weightData: new ArrayBuffer(0)});
  const {executor} = probe as unknown as {executor: {graph: {nodes: Record<string, {category?: string}>}}};
  return executor.graph.nodes.probe.category !== undefined;
}

/** The ops of a model, its functions and its initializer that nothing can run. */
export function missingOpsOf({graph, description}: Model): string[] {
  const {library} = description.modelTopology as {library?: {function?: {nodeDef?: JsonNode[]}[]}};
  const initializer = description.modelInitializer as {node?: JsonNode[]} | undefined;
  const nodes = [
    ...graph.nodes.values(),
    ...(library?.function ?? []).flatMap(({nodeDef = []}) => nodeDef),
    ...(initializer?.node ?? []),
  ];
  return [...new Set(nodes.map(({op}) => op))].filter(op => !isSupplied(op)).sort();
}
