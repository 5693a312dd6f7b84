// Rounds the tables of the lookups that lead to integer products. Each row has its own scale.
import {picksRows} from '../../model/fusion/read_floats.js';
import type {Graph} from '../../model/graph.js';
import {FLOAT, type Node, nodeNameOf, type Ref} from '../../model/node.js';
import {WIDE} from '../../model/quantization.js';
import {bytesOf} from '../../model/weights.js';
import {FEWEST_VALUES, SHORTEST_EMBEDDING} from './storage.js';

/** The largest level in one byte, and in a step's two. */
const TOPS = [0, 127, 8191];

function addRounded(graph: Graph, values: Float32Array | Int32Array, shape: number[], bytes: number): Ref[] {
  const [rows, columns] = shape;
  const scales = new Float32Array(rows);
  values.forEach((value, i) => {
    const row = Math.floor(i / columns);
    scales[row] = Math.max(scales[row], Math.abs(value) / TOPS[bytes]);
  });
  // A manifest has only unsigned integers.
  const min = -(2 ** (8 * bytes - 1));
  const stored = new (bytes === 1 ? Uint8Array : Uint16Array)(values.length);
  values.forEach((value, i) => (stored[i] = (Math.round(value / scales[Math.floor(i / columns)]) || 0) - min));
  const quantization = {dtype: bytes === 1 ? 'uint8' : 'uint16', scale: 1, min} as const;
  const spec = {shape, dtype: 'int32', quantization} as const;
  return [
    graph.addWeight({spec, bytes: stored.byteLength, read: () => bytesOf(stored)}),
    graph.floats(scales, [rows, 1]),
  ];
}

/** `widthOf` gives the fewest bytes that a node's table may take. Gives whether any now takes one. */
export function roundEmbeddings(graph: Graph, widthOf: (node: Node) => number): boolean {
  const isInteger = (node: Node): boolean => node.op.startsWith('UniformQuantize') || node.flag(WIDE);
  const leading = new Set(graph.sorted().flatMap(node => (isInteger(node) ? node.name : [])));
  for (const name of leading) for (const ref of graph.nodes.get(name)!.inputs) leading.add(nodeNameOf(ref));
  const rounded = new Map<Ref, Ref[]>();
  let hasBytes = false;
  graph.rewrite(node => {
    const [table, ...others] = node.inputs;
    const bytes = widthOf(node);
    const isLookup = (reader: Node): boolean => picksRows(graph, reader) && leading.has(reader.name);
    if (bytes > 2 || !isLookup(node) || !graph.readersOf(table).every(isLookup)) return undefined;
    if (!rounded.has(table)) {
      const {values, shape = []} = graph.constant(table) ?? {};
      const isEmbedding = values instanceof Float32Array && shape.length === 2 && shape[1] >= SHORTEST_EMBEDDING;
      if (!isEmbedding || values.length < FEWEST_VALUES || !values.every(Number.isFinite)) return undefined;
      rounded.set(table, addRounded(graph, values, shape, bytes));
    }
    hasBytes ||= bytes === 1;
    const [levels, scales] = rounded.get(table)!.map(each => graph.add('GatherV2', [each, ...others]));
    return graph.add('Mul', [graph.add('Cast', [levels], {DstT: FLOAT}), scales]);
  });
  return hasBytes;
}
