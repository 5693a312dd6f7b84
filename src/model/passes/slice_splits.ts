import type {Graph} from '../graph.js';
import type {Node, Ref} from '../node.js';

/** Nothing if they depend on an open size. */
function partSizesOf(graph: Graph, node: Node, whole: number): number[] | undefined {
  const count = node.number('num_split', 1);
  if (node.is('Split')) return whole >= 0 && whole % count === 0 ? new Array(count).fill(whole / count) : undefined;
  const given = graph.list(node.inputs[1]);
  if (!given || whole < 0) return given?.includes(-1) ? undefined : given;
  const rest = given.reduce((left, size) => left - Math.max(size, 0), whole);
  return given.map(size => (size === -1 ? rest : size));
}

function splitAsSlices(graph: Graph, node: Node): Ref[] | undefined {
  const [x, axisRef] = node.is('Split') ? [node.inputs[1], node.inputs[0]] : [node.inputs[0], node.inputs[2]];
  const shape = graph.shapeOf(x);
  const given = graph.list(axisRef)?.[0];
  if (!shape || given === undefined) return undefined;
  const axis = (given + shape.length) % shape.length;
  const sizes = partSizesOf(graph, node, shape[axis]);
  if (!sizes?.every(size => size >= 0)) return undefined;
  const onAxis = (value: number, other: number): Ref => graph.ints(shape.map((_, i) => (i === axis ? value : other)));
  const beginOf = (part: number): number => sizes.slice(0, part).reduce((sum, size) => sum + size, 0);
  return sizes.map((size, part) => graph.add('Slice', [x, onAxis(beginOf(part), 0), onAxis(size, -1)]));
}

function unpackAsSlices(graph: Graph, node: Node): Ref[] | undefined {
  const [x] = node.inputs;
  const shape = graph.shapeOf(x) ?? [];
  const axis = (node.number('axis') + shape.length) % shape.length;
  // A list of sizes is not worth a step.
  if (shape.length < 2 || shape[axis] < 0) return undefined;
  const leading = (value: number, other: number): Ref => graph.ints([...new Array<number>(axis).fill(other), value]);
  const masks = {begin_mask: 2 ** axis - 1, end_mask: 2 ** axis - 1, shrink_axis_mask: 2 ** axis};
  return Array.from({length: shape[axis]}, (_, part) =>
    graph.add('StridedSlice', [x, leading(part, 0), leading(part + 1, 0), leading(1, 1)], masks),
  );
}

/** A split into parts of known sizes becomes slices, which programs have a step for. */
export function sliceSplits(graph: Graph): void {
  for (const node of graph.sorted()) {
    if (node.is('Split', 'SplitV', 'Unpack') && node.controls.length === 0)
      graph.replace(node, () => (node.is('Unpack') ? unpackAsSlices : splitAsSlices)(graph, node));
  }
}
