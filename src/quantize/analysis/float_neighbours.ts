// Finds the layers of transformers and recurrent nets. A few channels there may be many times larger than the rest,
// and their sizes change from token to token, so no grid suits them.
import {MATRIX_OPS, PRODUCT_OPS} from '../../model/float_products.js';
import type {Graph} from '../../model/graph.js';
import {type Node, nodeNameOf} from '../../model/node.js';
import {isScanProgram} from '../../model/scans.js';

export interface FloatNeighbours {
  /** What follows a normalization up to the next products. It stays float. */
  normalized: Set<Node>;
  /** The products that read those, or that end the feed-forward layer which they start. */
  hybrids: Set<Node>;
  /** The products beside any float step. However small, they keep a program whole. */
  products: Set<Node>;
}

/** The mean of squares along the channels. */
function isVariance(graph: Graph, node: Node): boolean {
  const squares = node.is('Mean', 'Sum') && graph.producer(node.inputs[0]);
  if (!squares) return false;
  const [a, b] = squares.inputs;
  const isSquare = squares.op.startsWith('Square') || (squares.is('Mul') ? a === b : squares.is('Pow'));
  const last = (graph.shapeOf(squares.name)?.length ?? 0) - 1;
  return isSquare && Boolean(graph.list(node.inputs[1])?.some(axis => axis === -1 || axis === last));
}

export function findFloatNeighbours(graph: Graph): FloatNeighbours {
  const hasWeights = (node: Node): boolean => node.is(...PRODUCT_OPS) && graph.weight(node.inputs[1]) !== undefined;
  const readers = ({name}: Node): readonly Node[] => graph.readersOf(name);
  const sources = ({inputs}: Node): Node[] => inputs.map(ref => graph.nodes.get(nodeNameOf(ref))!);
  /** The nodes on the way from `starts` to the nearest products, and those products. */
  const reach = (starts: Node[], next: typeof readers): [others: Node[], products: Node[]] => {
    const nodes = new Set(starts.flatMap(next));
    for (const node of nodes)
      if (!hasWeights(node) && !node.is('Shape')) for (const each of next(node)) nodes.add(each);
    return [[...nodes].filter(node => !hasWeights(node)), [...nodes].filter(hasWeights)];
  };

  const sorted = graph.sorted();
  const variances = sorted.filter(node => isVariance(graph, node));
  const others = sorted.filter(node => isScanProgram(node) || (node.is(...MATRIX_OPS) && !hasWeights(node)));
  const [normalized, first] = reach(variances, readers);
  const hybrids = [...first, ...reach(first, readers)[1]];
  const beside = [readers, sources].flatMap(next => reach([...variances, ...others], next)[1]);
  return {normalized: new Set(normalized), hybrids: new Set(hybrids), products: new Set([...hybrids, ...beside])};
}
