// Finds what could run as integers in a float graph. A cluster is some nodes that become integer together or not at
// all: a product with what follows it, or one op that may join products.
import {sizeOf} from '../../../kernels/shared/kernel_spec.js';
import {type Chain, chainFrom} from '../../model/chains.js';
import {FORMULAS} from '../../model/functions.js';
import {ARITHMETIC_OPS} from '../../model/fusion/read_arithmetic.js';
import type {Graph} from '../../model/graph.js';
import {moveOf, reductionOf} from '../../model/moves.js';
import type {Node, Ref} from '../../model/node.js';
import {bothClamps, type Clamp, clampOf, isChannelsFirst, scalarOf} from '../../model/operands.js';
import {arranged, PRODUCT_OPS} from '../../model/float_products.js';
import {floatConstant} from '../../model/quantization.js';
import {denominatorsOf, resizeOf, windowOf} from '../../model/image_geometry.js';
import {findFloatNeighbours} from './float_neighbours.js';
import {elementsOf, type Seen} from './shapes.js';

interface Common {
  name: string;
  /** Its last node, whose name is that of its result. */
  end: Node;
  /** What it reads, apart from constants. */
  inputs: Ref[];
}

/** A product with its bias, batch normalization and clamp. */
export interface ProductCluster extends Common {
  kind: 'product';
  chain: Chain;
  clamp: Clamp;
  multiplies: number;
  /** Beside float steps, a product is worth its call at any size, and may have to give floats. */
  neighbour?: 'any' | 'hybrid';
}

/** A `function` depends on one value, element by element: `source`, from which it may be several nodes away. */
export type Joint = Common & ({kind: 'move' | 'average' | 'arithmetic'} | {kind: 'function'; source: Ref});

export type Cluster = ProductCluster | Joint;

export interface Clusters {
  /** By their results, each after those that it reads. */
  all: Map<Ref, Cluster>;
  /** The products that cannot be integer, and why. */
  refused: Map<Node, string>;
}

/** The kernel with its gains, in the order of the product's shape. */
export function kernelOf(graph: Graph, {chain: {product, gains}}: ProductCluster): Float32Array {
  const values = arranged(floatConstant(graph, product.kernel)!.values, product);
  for (let i = 0; i < values.length; i++) values[i] *= gains[i % gains.length];
  return values;
}

/** Calls `visit` for each weight, in order, with its channel of the input and its feature. */
export function forEachWeight(
  {chain}: ProductCluster,
  visit: (index: number, channel: number, feature: number) => void,
): void {
  const {shape, groups} = chain.product;
  const [inputs, features] = shape.slice(-2);
  const rows = shape.slice(0, -1).reduce((a, b) => a * b);
  const firsts = Int32Array.from(
    {length: features},
    (_, feature) => Math.floor(feature / (features / groups)) * inputs,
  );
  for (let row = 0, index = 0; row < rows; row++)
    for (let feature = 0; feature < features; feature++) visit(index++, firsts[feature] + (row % inputs), feature);
}

export function isDepthwise({chain}: ProductCluster): boolean {
  return chain.product.groups > 1;
}

function productCluster(graph: Graph, node: Node, seen: Seen): ProductCluster | string {
  const kernel = floatConstant(graph, node.inputs[1]);
  if (!kernel) return 'its weights are not float constants';
  if (kernel.values.length === 0 || !kernel.values.every(Number.isFinite)) return 'its weights are empty or not finite';
  const found = chainFrom(graph, node);
  if (!found) return 'its layout or its options have no integer form';
  const {chain} = found;
  let {end} = found;
  let clamp = {x: end.name, min: -Infinity, max: Infinity};
  for (let next = graph.soleReader(end.name); next && clampOf(graph, next); next = graph.soleReader(end.name))
    [clamp, end] = [bothClamps(clamp, clampOf(graph, next)!), next];
  const {shape, spreads, x} = chain.product;
  const multiplies = Math.max(
    sizeOf(shape),
    (elementsOf(seen, node.name) * sizeOf(shape.slice(0, -1))) / sizeOf(spreads),
  );
  if (!seen.has(end.name) && seen.has(node.name)) seen.set(end.name, seen.get(node.name)!);
  return {kind: 'product', name: node.origin, end, inputs: [x], chain, clamp, multiplies};
}

function isAverage(graph: Graph, node: Node): boolean {
  const shape = graph.shapeOf(node.inputs[0]);
  if (node.is('Mean')) return Boolean(reductionOf(graph, node));
  if (node.is('AvgPool')) return Boolean(windowOf(node)) && shape?.length === 4;
  const resize = node.is('ResizeBilinear') && resizeOf(graph, node);
  return Boolean(resize && denominatorsOf(resize, shape));
}

function jointOf(graph: Graph, node: Node, all: Map<Ref, Cluster>): Joint | undefined {
  const common = {name: node.origin, end: node};
  const move = moveOf(graph, node);
  if (move)
    return move.fill || move.operands.some(ref => graph.weight(ref))
      ? undefined
      : {...common, kind: 'move', inputs: move.operands};
  if (isAverage(graph, node)) return {...common, kind: 'average', inputs: node.inputs.slice(0, 1)};
  const inputs = node.inputs.filter(ref => !graph.weight(ref));
  const [source, ...others] = inputs.map(ref => {
    const before = all.get(ref);
    return before?.kind === 'function' ? before.source : ref;
  });
  const hasScalars = node.inputs.every(ref => inputs.includes(ref) || scalarOf(graph, ref, source) !== undefined);
  if (source && FORMULAS.has(node.op) && hasScalars && others.every(other => other === source))
    return {...common, kind: 'function', inputs, source};
  return source && node.is(...ARITHMETIC_OPS) && !isChannelsFirst(node)
    ? {...common, kind: 'arithmetic', inputs}
    : undefined;
}

export function findClusters(graph: Graph, seen: Seen): Clusters {
  const clusters: Clusters = {all: new Map(), refused: new Map()};
  const sorted = graph.sorted();
  const {normalized, hybrids, products} = findFloatNeighbours(graph);
  const taken = new Set([...normalized].filter(node => !node.is(...PRODUCT_OPS)));
  for (const node of sorted) {
    if (taken.has(node) || node.controls.length > 0) continue;
    const cluster = node.is(...PRODUCT_OPS) ? productCluster(graph, node, seen) : jointOf(graph, node, clusters.all);
    if (typeof cluster === 'string') clusters.refused.set(node, cluster);
    if (typeof cluster !== 'object') continue;
    if (cluster.kind === 'product' && products.has(node)) cluster.neighbour = hybrids.has(node) ? 'hybrid' : 'any';
    clusters.all.set(cluster.end.name, cluster);
    for (let part = node; part !== cluster.end; taken.add(part)) part = graph.soleReader(part.name)!;
  }
  const isFree = new Set(sorted.filter(({controls}) => controls.length === 0));
  for (const node of graph.nodes.values()) {
    if (!isFree.has(node) && /Conv|MatMul/.test(node.op)) clusters.refused.set(node, 'it depends on control flow');
    else if (/^(Conv1D|Conv3D|Einsum)/.test(node.op)) clusters.refused.set(node, 'its op has no integer form');
  }
  return clusters;
}
