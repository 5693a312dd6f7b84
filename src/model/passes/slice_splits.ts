import type {Graph} from '../graph.js';
import type {Node} from '../node.js';

/** Nothing if they depend on an open size. */
function partSizesOf(graph: Graph, node: Node, whole: number): number[] | undefined {
  const count = node.number('num_split', 1);
  if (node.is('Split')) return whole >= 0 && whole % count === 0 ? new Array(count).fill(whole / count) : undefined;
  const given = graph.list(node.inputs[1]);
  if (!given || whole < 0) return given?.includes(-1) ? undefined : given;
  const rest = given.reduce((left, size) => left - Math.max(size, 0), whole);
  return given.map(size => (size === -1 ? rest : size));
}

/** A split into parts of known sizes becomes slices, which programs have a step for. */
export function sliceSplits(graph: Graph): void {
  for (const node of graph.sorted()) {
    if (!node.is('Split', 'SplitV') || node.controls.length > 0) continue;
    const [x, axisRef] = node.is('Split') ? [node.inputs[1], node.inputs[0]] : [node.inputs[0], node.inputs[2]];
    const shape = graph.shapeOf(x);
    const given = graph.list(axisRef)?.[0];
    if (!shape || given === undefined) continue;
    const axis = (given + shape.length) % shape.length;
    const sizes = partSizesOf(graph, node, shape[axis]);
    if (!sizes?.every(size => size >= 0)) continue;
    const onAxis = (value: number, other: number): string =>
      graph.ints(shape.map((_, i) => (i === axis ? value : other)));
    const beginOf = (part: number): number => sizes.slice(0, part).reduce((sum, size) => sum + size, 0);
    graph.replace(node, () =>
      sizes.map((size, part) => graph.add('Slice', [x, onAxis(beginOf(part), 0), onAxis(size, -1)])),
    );
  }
}
