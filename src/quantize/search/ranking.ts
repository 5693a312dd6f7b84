// Measures what each cluster's roundings alone do to the outputs, by feeding them to the float model.
import {clamp} from '../../../kernels/shared/float32.js';
import {ofChannel} from '../../../kernels/shared/quantization.js';
import type {Graph} from '../../model/graph.js';
import {nodeNameOf, type Ref} from '../../model/node.js';
import {arranged, PRODUCT_OPS} from '../../model/float_products.js';
import {floatConstant} from '../../model/quantization.js';
import type {Feeds, Plain} from '../../samples/plain.js';
import {SquaredErrors} from '../measuring/squared_errors.js';
import type {Cluster, ProductCluster} from '../analysis/clusters.js';
import type {Report} from '../options.js';
import type {Placement, Placer} from '../analysis/placement.js';
import type {Roundings} from '../building/roundings.js';
import type {Run} from '../../samples/run_model.js';

const DECIDING = /^(Arg|TopK|NonMax|Where|Greater|Less|Equal|NotEqual|Cast|Floor|Round|Ceil|Sign)/;

/**
 * The values to rank by: the outputs, or where the model's end makes a choice, what that is made from.
 * A choice either stays or jumps, and so would tell little from a few samples.
 */
export function smoothOutputs(graph: Graph): Ref[] {
  const sorted = graph.sorted();
  const leadOn = new Set(sorted.filter(node => node.is(...PRODUCT_OPS)).map(({name}) => name));
  for (const name of leadOn) for (const ref of graph.nodes.get(name)!.inputs) leadOn.add(nodeNameOf(ref));
  const smooth = new Set<string>();
  const chosen = new Set<string>();
  for (const {name, op, inputs} of sorted) {
    const reads = (names: Set<string>): boolean => inputs.some(ref => names.has(nodeNameOf(ref)));
    if (reads(chosen) || (reads(smooth) && DECIDING.test(op) && !leadOn.has(name))) chosen.add(name);
    else if (op !== 'Shape' && (reads(smooth) || PRODUCT_OPS.includes(op))) smooth.add(name);
  }
  const leaves = (name: string): boolean =>
    graph.readersOf(name).some(reader => !smooth.has(reader.name) && !reader.is('Shape'));
  return [...smooth].filter(name => graph.outputs.has(name) || leaves(name));
}

function rounded(plain: Plain, ref: Ref, roundings: Roundings): Plain {
  const {scale, zeroPoint, min, max} = roundings.rangeOf(ref).grid;
  const gains = roundings.gainsOf(ref) ?? [1];
  const channels = plain.shape[plain.shape.length - 1] ?? 1;
  const steps = Float32Array.from({length: channels}, (_, channel) => scale / ofChannel(gains, channel));
  const values = new Float32Array(plain.values);
  for (let i = 0; i < values.length; i++) {
    const step = steps[i % channels];
    values[i] = clamp(Math.round(values[i] / step), min - zeroPoint, max - zeroPoint) * step;
  }
  return {...plain, values};
}

function roundedKernel(graph: Graph, cluster: ProductCluster, roundings: Roundings): Plain {
  const {product, gains} = cluster.chain;
  const {shape, values} = floatConstant(graph, product.kernel)!;
  const changes = roundings
    .kernelOf(cluster)
    .centredChanges()
    .map((change, i) => change / gains[i % gains.length] || 0);
  return {shape, dtype: 'float32', values: arranged(changes, product, true).map((change, i) => values[i] + change)};
}

/** The values among `known` that `changed` cannot reach, and that the targets need. Feeding them saves their work. */
function untouched(graph: Graph, changed: Ref[], targets: Ref[], known: Set<Ref>): Ref[] {
  const reached = new Set(changed.map(nodeNameOf));
  for (const name of reached) for (const reader of graph.readersOf(name)) reached.add(reader.name);
  const isFed = (ref: Ref): boolean => changed.includes(ref) || (known.has(ref) && !reached.has(ref));
  const needed = new Set(targets);
  for (const ref of needed)
    for (const input of isFed(ref) ? [] : graph.nodes.get(nodeNameOf(ref))!.inputs) needed.add(input);
  return [...needed].filter(ref => isFed(ref) && !changed.includes(ref));
}

export interface Trial {
  /** The float model, in which `watched` and `targets` keep their names. */
  run: Run;
  watched: Ref[];
  targets: Ref[];
  samples: Feeds[];
  report: Report;
}

/** For each placed cluster, in order, the squared relative error that it adds to the outputs. */
export async function measureCosts(
  placer: Placer,
  {modes, grids}: Placement,
  roundings: Roundings,
  trial: Trial,
): Promise<Map<Cluster, number>> {
  const {graph} = placer;
  const {run, watched, targets, samples, report} = trial;
  // Of a node with several results, tfjs can be fed only all or none.
  const known = new Set(
    watched.filter(ref =>
      graph.readersOf(ref).every(({inputs}) => !inputs.some(input => input.startsWith(`${nodeNameOf(ref)}:`))),
    ),
  );
  const roundedInputs = (cluster: Cluster): Ref[] =>
    cluster.inputs.filter(ref => known.has(ref) && (grids.has(ref) || modes.get(cluster) === 'hybrid'));
  const clusters = [...modes.keys()].filter(cluster => cluster.kind === 'product' || roundedInputs(cluster).length > 0);
  const kernels = clusters.map((cluster): Feeds =>
    cluster.kind === 'product' ? {[cluster.chain.product.kernel]: roundedKernel(graph, cluster, roundings)} : {},
  );
  const sums = clusters.map(() => new SquaredErrors());
  for (const [done, sample] of samples.entries()) {
    const names = [...known, ...targets];
    const results = await run(sample, names);
    const floats = new Map(names.map((name, i) => [name, results[i]]));
    for (const [i, cluster] of clusters.entries()) {
      const feeds = {...kernels[i]};
      for (const ref of roundedInputs(cluster)) feeds[ref] = rounded(floats.get(ref)!, ref, roundings);
      for (const ref of untouched(graph, Object.keys(feeds), targets, known)) feeds[ref] = floats.get(ref)!;
      sums[i].add(await run({...sample, ...feeds}, targets), results.slice(known.size));
      await report('ranking', done * clusters.length + i + 1, samples.length * clusters.length);
    }
  }
  const costs = new Map([...modes.keys()].map(cluster => [cluster, 0]));
  clusters.forEach((cluster, i) => {
    // Each reader of a value has measured its rounding.
    const sharing = Math.max(1, ...roundedInputs(cluster).map(ref => placer.readersOf(ref).length));
    costs.set(cluster, sums[i].relative().reduce((sum, error) => sum + Math.min(error, 1e6) ** 2, 0) / sharing);
  });
  return costs;
}
