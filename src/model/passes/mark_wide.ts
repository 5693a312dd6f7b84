import {chainBefore} from '../chains.js';
import {productOf} from '../float_products.js';
import type {Graph} from '../graph.js';
import {Grids} from '../grids.js';
import type {Node} from '../node.js';
import {asGrid, GIVEN_LEVELS, isWideGrid, quantizationOf, WIDE} from '../quantization.js';
import {storedKernelOf} from '../stored_kernels.js';

function hasWideGrid(graph: Graph, node: Node): boolean {
  const readsGiven = node.is('UniformDequantize') && graph.nodes.get(node.inputs[0])?.flag(GIVEN_LEVELS);
  const grid = (readsGiven || node.is('UniformQuantize')) && asGrid(quantizationOf(graph, node));
  return Boolean(grid && isWideGrid(grid));
}

function mark(graph: Graph, nodes: Set<Node | undefined>): void {
  if (nodes.size > 0)
    graph.rewrite(node =>
      nodes.has(node) ? graph.add(node.op, node.inputs, {...node.attr, [WIDE]: true}) : undefined,
    );
}

function wideEdgesOf(graph: Graph): Node[] {
  return [...graph.nodes.values()].filter(node => hasWideGrid(graph, node));
}

/** Marks the nodes that make levels of more than 8 bits, or take them from an input. */
export function markWideEdges(graph: Graph): void {
  mark(graph, new Set(wideEdgesOf(graph)));
}

/** Marks the products of levels and quantized weights whose input or result has more than 8 bits. */
export function markWideProducts(graph: Graph): void {
  const edges = wideEdgesOf(graph);
  if (edges.length === 0) return;
  const grids = new Grids(graph);
  const widening = new Set(edges.map(({inputs}) => chainBefore(graph, inputs[0])?.product.node));
  const isWide = (node: Node): boolean => {
    const product = productOf(graph, node);
    if (!product || !storedKernelOf(graph, product)) return false;
    return grids.isWide(product.x) || (grids.has(product.x) && widening.has(node));
  };
  mark(graph, new Set(graph.sorted().filter(isWide)));
}
