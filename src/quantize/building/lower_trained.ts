// Lowers a graph that was trained with fake quantization.
import {bitsOf} from '../../../kernels/program/narrow_weights.js';
import {chainFrom} from '../../model/chains.js';
import type {Graph} from '../../model/graph.js';
import {Grids} from '../../model/grids.js';
import type {Node} from '../../model/node.js';
import {recoverLevels} from '../../model/passes/recover_levels.js';
import {fuse, fuseFloatLayers, lower} from '../../model/pipeline.js';
import {PRODUCT_OPS, productOf} from '../../model/float_products.js';
import {WIDE} from '../../model/quantization.js';
import {storedKernelOf} from '../../model/stored_kernels.js';
import type {GraphLayerReport} from '../report.js';

function floatReason(graph: Graph, node: Node, grids: Grids): string {
  const found = chainFrom(graph, node);
  if (!found) return 'its layout or its options have no integer form';
  const {x, kernel} = found.chain.product;
  if (graph.weight(kernel)) return 'it was not trained with weights of at most 8 bits';
  return grids.has(x)
    ? 'it was not trained with a quantized result'
    : 'it was not trained with an input of at most 16 bits';
}

function widthsOf(graph: Graph, node: Node, grids: Grids): Pick<GraphLayerReport, 'weightBits' | 'inputBits'> {
  const product = productOf(graph, node);
  const stored = product && storedKernelOf(graph, product);
  const levels = stored && graph.constant(stored.levels)?.values;
  return {weightBits: levels && bitsOf(new Int16Array(levels)), inputBits: product && grids.bitsOf(product.x)};
}

/** Gives nothing if no product was trained to be integer. Those that `isSkipped` keep their fake quantization. */
export function lowerTrained(
  source: Graph,
  isSkipped: (name: string) => boolean,
): {graph: Graph; layers: GraphLayerReport[]} | undefined {
  const graph = source.clone();
  recoverLevels(graph);
  const products = graph.sorted().filter(node => node.is(...PRODUCT_OPS));
  // An output is never joined with what follows it.
  const kept = products.filter(({name, origin}) => isSkipped(origin) && !graph.outputs.has(name));
  for (const {name} of kept) for (const names of [graph.outputs, graph.pinned]) names.add(name);
  const before = new Grids(graph);
  const widths = products.map(node => widthsOf(graph, node, before));
  lower(graph);
  graph.pinned.clear();
  const grids = new Grids(graph);
  const layers = products.map((node, i): GraphLayerReport => {
    const row = {name: node.origin, op: node.op};
    if (!graph.nodes.has(node.name) || node.flag(WIDE)) return {...row, mode: 'integer', ...widths[i]};
    return {
      ...row,
      mode: 'float',
      floatReason: isSkipped(node.origin) ? 'it was skipped' : floatReason(graph, node, grids),
    };
  });
  const isTrained =
    layers.some(({mode}) => mode === 'integer') || (kept.length > 0 && lowerTrained(source, () => false));
  if (!isTrained) return undefined;
  for (const {name} of kept) graph.outputs.delete(name);
  fuse(graph);
  fuseFloatLayers(graph);
  return {graph, layers};
}
