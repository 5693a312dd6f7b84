import {sizeOf} from '../../../kernels/shared/kernel_spec.js';
import type {Model} from '../../model/artifacts.js';
import {nodeNameOf, type Ref} from '../../model/node.js';
import {PRODUCT_OPS} from '../../model/float_products.js';
import type {Input} from '../../samples/inputs.js';
import type {Feeds} from '../../samples/plain.js';
import {fixedShapes} from './fixed_sizes.js';
import {running} from '../../samples/run_model.js';

/** The shapes of the float values in one sample. They tell what work costs, even where sizes are open. */
export type Seen = Map<Ref, number[]>;

/** Their inputs may be lists and tables, which tfjs lends out and still needs, or values that a run need not make. */
const READS_HANDLES = /^((Stateless)?(While|If)$|Exit$|Merge$|Tensor(List|Array)|LookupTable)/;

export function elementsOf(seen: Seen, ref: Ref): number {
  return sizeOf(seen.get(ref) ?? []);
}

/** Runs a sample up to the last products, and records in the graph the sizes that no input can change. */
export async function observeShapes(model: Model, inputs: Input[], sample: Feeds): Promise<Seen> {
  const {graph} = model;
  const sorted = graph.sorted();
  const wanted = new Set<Ref>(sorted.filter(node => node.is(...PRODUCT_OPS)).map(({name}) => name));
  for (const ref of wanted) {
    const node = graph.nodes.get(nodeNameOf(ref))!;
    if (!READS_HANDLES.test(node.op)) for (const input of node.inputs) wanted.add(input);
  }
  const refs = [...wanted].filter(ref => !graph.weight(ref));
  const results = refs.length > 0 ? await running(model, run => run(sample, refs)) : [];
  const plains = new Map(refs.map((ref, i) => [ref, results[i]]));
  const isFloat = (ref: Ref): boolean => plains.get(ref)!.dtype === 'float32';

  graph.shapes.clear();
  for (const [ref, shape] of fixedShapes(graph, inputs, plains)) if (isFloat(ref)) graph.shapes.set(ref, shape);
  return new Map(refs.filter(isFloat).map(ref => [ref, plains.get(ref)!.shape]));
}
