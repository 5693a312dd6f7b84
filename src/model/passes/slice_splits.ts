import type {Graph} from '../graph.js';

/** A split into parts of known sizes becomes slices, which programs have a step for. */
export function sliceSplits(graph: Graph): void {
  for (const node of graph.sorted()) {
    if (!node.is('Split', 'SplitV') || node.controls.length > 0) continue;
    const [x, axisRef] = node.is('Split') ? [node.inputs[1], node.inputs[0]] : [node.inputs[0], node.inputs[2]];
    const [shape, [given] = []] = [graph.shapeOf(x), graph.list(axisRef)];
    if (!shape || given === undefined) continue;
    const axis = (given + shape.length) % shape.length;
    const count = node.number('num_split', 1);
    const sizes = node.is('Split') ? new Array<number>(count).fill(shape[axis] / count) : graph.list(node.inputs[1]);
    if (!sizes?.every(size => size >= 0)) continue;
    const onAxis = (value: number, other: number): string =>
      graph.ints(shape.map((_, i) => (i === axis ? value : other)));
    let end = 0;
    graph.replace(node, () =>
      sizes.map(size => graph.add('Slice', [x, onAxis((end += size) - size, 0), onAxis(size, -1)])),
    );
  }
}
