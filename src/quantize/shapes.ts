import {sizeOf} from '../../kernels/shared/kernel_spec.js';
import type {Model} from '../model/artifacts.js';
import {nodeNameOf, type Ref} from '../model/node.js';
import {PRODUCT_OPS} from '../model/products.js';
import {type Feeds, running} from './runner.js';
import type {Input} from './samples.js';

/** The shapes of the float values in one sample. They tell what work costs, even where sizes are open. */
export type Seen = Map<Ref, number[]>;

export function elementsOf(seen: Seen, ref: Ref): number {
  return sizeOf(seen.get(ref) ?? []);
}

/** Runs a sample up to the last products, and records in the graph the sizes that no input can change. */
export async function observeShapes(model: Model, inputs: Input[], sample: Feeds): Promise<Seen> {
  const {graph} = model;
  const sorted = graph.sorted();
  const wanted = new Set<Ref>(sorted.filter(node => node.is(...PRODUCT_OPS)).map(({name}) => name));
  for (const ref of wanted) for (const input of graph.nodes.get(nodeNameOf(ref))!.inputs) wanted.add(input);
  const refs = [...wanted].filter(ref => !graph.weight(ref));
  const results = refs.length > 0 ? await running(model, run => run(sample, refs)) : [];

  const isOpen = (from: number, to?: number): boolean =>
    inputs.some(({shape}) => !shape?.length || shape.slice(from, to).some(size => size < 0));
  const [batchIsOpen, imageIsOpen] = [isOpen(0, 1), isOpen(1)];
  const fed = new Set(inputs.map(({name}) => name));
  for (const name of fed) for (const reader of graph.readersOf(name)) fed.add(reader.name);
  const seen: Seen = new Map();
  graph.shapes.clear();
  results.forEach(({shape, dtype}, i) => {
    if (dtype !== 'float32') return;
    const varies = (axis: number): boolean =>
      axis === 0 ? batchIsOpen || imageIsOpen : imageIsOpen && axis < shape.length - 1;
    seen.set(refs[i], shape);
    graph.shapes.set(
      refs[i],
      shape.map((size, axis) => (varies(axis) && fed.has(nodeNameOf(refs[i])) ? -1 : size)),
    );
  });
  return seen;
}
