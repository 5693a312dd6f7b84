// Stores the large float weights that remain in fewer bytes. They are floats again once the model is loaded.
import type {Graph} from '../../model/graph.js';
import {type Node, nodeNameOf, type Ref} from '../../model/node.js';
import {bytesOf, decodeWeight, type Weight} from '../../model/weights.js';

export const FEWEST_VALUES = 1024;

/** Shorter rows may be boxes or points. */
export const SHORTEST_EMBEDDING = 8;

/** The relative RMS error that one byte may bring to a weight's rows or columns, on average. */
const BYTE_ERROR = 0.02;

function inOneByte(values: Float32Array, shape: number[], axis: number): Weight | undefined {
  const min = values.reduce((far, value) => Math.min(far, value));
  const scale = (values.reduce((far, value) => Math.max(far, value)) - min) / 255 || 1;
  // One scale serves all, so the narrow channels decide.
  const count = shape[axis];
  const inner = shape.slice(axis + 1).reduce((a, b) => a * b, 1);
  const squares = new Float64Array(count);
  values.forEach((value, i) => (squares[Math.floor(i / inner) % count] += value ** 2));
  const noise = ((scale ** 2 / 12) * values.length) / count;
  if (!(squares.reduce((sum, size) => sum + (size > 0 ? noise / size : 0), 0) / count <= BYTE_ERROR ** 2))
    return undefined;
  // Zero stays exact, as a padding row must.
  const first = Math.round(min / scale) * scale;
  const bytes = Uint8ClampedArray.from(values, value => (value - first) / scale);
  return {
    spec: {shape, dtype: 'float32', quantization: {dtype: 'uint8', scale, min: first}},
    bytes: bytes.length,
    read: () => bytesOf(bytes),
  };
}

function inTwoBytes(values: Float32Array, shape: number[]): Weight | undefined {
  const largest = values.reduce((far, value) => Math.max(far, Math.abs(value)), 0);
  if (!(largest > 2 ** -8 && largest < 65000)) return undefined;
  const halves = Uint16Array.from(values, value => {
    const exponent = Math.max(-14, Math.floor(Math.log2(Math.abs(value))));
    return (value < 0 ? 0x8000 : 0) + (exponent + 14) * 1024 + Math.round(Math.abs(value) * 2 ** (10 - exponent));
  });
  return {
    spec: {shape, dtype: 'float32', quantization: {dtype: 'float16'}},
    bytes: halves.byteLength,
    read: () => bytesOf(halves),
  };
}

/** The weights of products, and embeddings. Other constants, such as anchors, stay exact. */
function roleOf(
  graph: Graph,
  node: Node,
  isEmbedding: (lookup: Node) => boolean,
): {ref: Ref; axis: number} | undefined {
  if (node.is('GatherV2', 'Gather') && isEmbedding(node)) return {ref: node.inputs[0], axis: 0};
  const rank = /Conv|MatMul/.test(node.op) && graph.shapeOf(node.inputs[1])?.length;
  return rank
    ? {ref: node.inputs[1], axis: rank - (/Depthwise|Backprop/.test(node.op) || node.flag('transpose_b') ? 2 : 1)}
    : undefined;
}

/** A lookup is an embedding if a product follows it, or if none comes before it and its rows are vectors. */
function embeddingTestOf(graph: Graph): (lookup: Node) => boolean {
  const products = [...graph.nodes.values()].filter(({op}) => /Conv|MatMul|QuantOps/.test(op)).map(({name}) => name);
  const leading = new Set(products);
  const following = new Set(products);
  for (const name of leading) for (const ref of graph.nodes.get(name)?.inputs ?? []) leading.add(nodeNameOf(ref));
  for (const name of following) for (const reader of graph.readersOf(name)) following.add(reader.name);
  return ({name, inputs}) =>
    leading.has(name) || (!following.has(name) && (graph.shapeOf(inputs[0])?.[1] ?? 0) >= SHORTEST_EMBEDDING);
}

/** `widthOf` gives the fewest bytes that a node's weight may take. Gives whether any now takes one. */
export function shrinkWeights(graph: Graph, widthOf: (node: Node) => number): boolean {
  let hasBytes = false;
  const isEmbedding = embeddingTestOf(graph);
  for (const node of graph.nodes.values()) {
    const role = roleOf(graph, node, isEmbedding);
    const stored = role && graph.weight(role.ref);
    if (stored?.spec.dtype !== 'float32' || stored.spec.quantization?.dtype === 'uint8' || widthOf(node) > 2) continue;
    const {values, shape} = decodeWeight(stored)! as {values: Float32Array; shape: number[]};
    if (values.length < FEWEST_VALUES) continue;
    const small = widthOf(node) === 1 ? inOneByte(values, shape, role!.axis) : undefined;
    graph.weights.set(role!.ref, small ?? (stored.spec.quantization ? stored : (inTwoBytes(values, shape) ?? stored)));
    hasBytes ||= small !== undefined;
  }
  return hasBytes;
}
