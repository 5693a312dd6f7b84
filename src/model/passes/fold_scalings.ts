import {sizeOf} from '../../../kernels/shared/kernel_spec.js';
import {type Chain, chainFrom} from '../chains.js';
import type {Graph} from '../graph.js';
import type {Ref} from '../node.js';
import {bytesOf, decodeWeight, type Weight} from '../weights.js';

/** It is computed when it is read, so that a large model still streams. */
function scaledKernel(stored: Weight, {product, gains}: Chain): Weight {
  const {shape} = stored.spec;
  const inner = product.swappedAxis === undefined ? 1 : shape[shape.length - 1];
  const read = (): Uint8Array => {
    const {values} = decodeWeight(stored)!;
    for (let i = 0; i < values.length; i++) values[i] *= gains[Math.floor(i / inner) % gains.length];
    return bytesOf(values);
  };
  return {spec: {shape, dtype: 'float32'}, bytes: 4 * sizeOf(shape), read};
}

function fold(graph: Graph, chain: Chain): Ref | undefined {
  const {product, gains, biases, reshapes} = chain;
  const stored = graph.weight(product.kernel);
  const isScaled = gains.some(gain => gain !== 1);
  // A shared kernel would be stored twice.
  if (stored?.spec.dtype !== 'float32' || (isScaled && !graph.hasSoleReader(product.kernel))) return undefined;
  const {op, inputs, attr, name, origin} = product.node;
  graph.origin = origin;
  const kernel = isScaled ? graph.addWeight(scaledKernel(stored, chain)) : product.kernel;
  const sums = graph.add(op, [inputs[0], kernel, ...inputs.slice(2)], attr);
  if (graph.shapes.has(name)) graph.shapes.set(sums, graph.shapes.get(name)!);
  const biased = graph.add('BiasAdd', [sums, graph.floats(biases)]);
  return reshapes.reduce((x, each) => graph.add(each.op, [x, ...each.inputs.slice(1)], each.attr), biased);
}

/** A float product, with the scalings and shifts for each channel after it, becomes a product and one bias. */
export function foldScalings(graph: Graph): void {
  for (const node of graph.sorted()) {
    const found = chainFrom(graph, node);
    if (!found || found.end === node || graph.pinned.has(found.end.name)) continue;
    const isFolded = found.end.is('BiasAdd') && found.end.inputs[0] === node.name;
    if (!isFolded) graph.replace(found.end, () => fold(graph, found.chain));
  }
  graph.prune();
}
