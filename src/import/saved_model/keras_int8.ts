// Keras's `model.quantize('int8')` spells a hybrid product in plain ops: it scales each row to 127, rounds it,
// multiplies integers, and divides by both scales. Here that becomes TensorFlow's hybrid op.
import {MATRIX_OPS} from '../../model/float_products.js';
import type {Graph} from '../../model/graph.js';
import type {Node, Ref} from '../../model/node.js';
import {dropIdentities} from '../../model/passes/drop_identities.js';
import {evaluate, foldConstants} from '../../model/passes/fold_constants.js';
import {lowerHybrids} from '../../model/passes/lower_products.js';
import {resolveSizes} from '../../model/passes/resolve_sizes.js';
import {addUniform, perTensor} from '../../model/quantization.js';
import {decodeLevels} from '../../model/weights.js';

const PASSING = ['Identity', 'Cast', 'Reshape', 'Transpose', 'Squeeze', 'ExpandDims'];

/** The value that this one is, but for its shape and type, and the nodes on the way from it. */
function sourceOf(graph: Graph, ref: Ref): {source: Ref; path: Node[]} {
  const path: Node[] = [];
  let source = ref;
  for (let node; (node = graph.producer(source, ...PASSING)); source = node.inputs[0]) path.unshift(node);
  return {source, path};
}

/** Follows first inputs through these ops, from the last. */
function through(graph: Graph, ref: Ref | undefined, ...ops: string[]): Ref | undefined {
  return ops.reduce((value, op) => value && graph.producer(value, op)?.inputs[0], ref);
}

/** For the rounded rows: the floats that they were, and their scales. */
function unrounded(graph: Graph, rounded: Ref): [x: Ref, scales: Ref] | undefined {
  const scaled = through(graph, rounded, 'Maximum', 'Minimum', 'Round');
  const [x, scales] = (scaled && graph.producer(scaled, 'Mul')?.inputs) || [];
  const [top, reach] = graph.producer(scales, 'RealDiv')?.inputs ?? [];
  return `${graph.list(top)}` === '127' && through(graph, reach, 'AddV2', 'Max', 'Abs') === x ? [x, scales] : undefined;
}

function kernelOf(graph: Graph, ref: Ref): Ref | undefined {
  const {source, path} = sourceOf(graph, ref);
  let weight = graph.weight(source);
  for (const {op, inputs, attr} of path) {
    if (!weight || !inputs.slice(1).every(each => graph.weight(each))) return undefined;
    weight = evaluate(graph, {op, attr, inputs: [graph.addWeight(weight), ...inputs.slice(1)]});
  }
  const levels = weight && decodeLevels(weight, 0);
  if (!levels) return undefined;
  const {shape} = weight!.spec;
  const unit = perTensor({scale: 1, zeroPoint: 0, min: -128, max: 127});
  const kernel = addUniform(graph, 'UniformDequantize', [graph.int8s(levels, shape)], [unit]);
  graph.shapes.set(kernel, shape);
  return kernel;
}

/** Takes the rounding out of the product that a division ends. Gives its name. */
function openProduct(graph: Graph, division: Node): string | undefined {
  const sums = sourceOf(graph, division.inputs[0]);
  const product = graph.producer(sums.source, ...MATRIX_OPS);
  const rows = product && sourceOf(graph, product.inputs[0]);
  const [x, rowScales] = (rows && unrounded(graph, rows.source)) ?? [];
  const factors = graph.producer(division.inputs[1], 'Mul')?.inputs ?? [];
  const [kernelScales, ...others] = factors.filter(ref => sourceOf(graph, ref).source !== rowScales);
  const moves = [...(rows?.path ?? []), ...sums.path];
  const isPrivate = [product!, ...moves].every(
    node => node && graph.readersOf(node.name).filter(each => !each.is('Shape')).length === 1,
  );
  const kernel = x && kernelScales && others.length === 0 && isPrivate && kernelOf(graph, product!.inputs[1]);
  if (!kernel) return undefined;
  graph.redirect([rows!.path[0] ?? product], rows!.source, x);
  for (const cast of moves.filter(node => node.is('Cast'))) graph.replace(cast, () => cast.inputs[0]);
  graph.connect(product!, [product!.inputs[0], kernel]);
  graph.connect(division, [division.inputs[0], kernelScales]);
  return product!.name;
}

/** Gives whether the graph had such products, and has no other of integers. */
export function lowerKerasInt8(graph: Graph): boolean {
  const divisions = graph.sorted().filter(node => node.is('RealDiv'));
  const products = new Set(divisions.flatMap(node => openProduct(graph, node) ?? []));
  if (products.size === 0) return false;
  for (const pass of [dropIdentities, resolveSizes]) pass(graph);
  foldConstants(graph, 1);
  dropIdentities(graph);
  lowerHybrids(graph, products);
  const isOfIntegers = ({attr}: Node): boolean => (attr.T ?? attr.Tout)?.type === 'DT_INT32';
  return !graph.sorted().some(node => node.is(...MATRIX_OPS) && isOfIntegers(node));
}
