// Measures what each rounding alone does to the outputs, by feeding it to the float model.
import {ofChannel} from '../../../kernels/shared/quantization.js';
import type {Graph} from '../../model/graph.js';
import {nodeNameOf, type Ref} from '../../model/node.js';
import {arranged} from '../../model/float_products.js';
import {floatConstant} from '../../model/quantization.js';
import type {Feeds, Plain} from '../../samples/plain.js';
import type {ProductCluster} from '../analysis/clusters.js';
import type {Judge} from '../measuring/judge.js';
import type {Report} from '../options.js';
import type {Placement, Placer, Widths} from '../analysis/placement.js';
import type {Roundings} from '../building/roundings.js';
import type {Run} from '../../samples/run_model.js';

/** Costs are measured at this width, and scaled to others. At 8 bits a delicate model's errors would stop growing. */
export const PROBE_BITS = 12;

export const PROBE: Widths = {narrow: new Set(), weightBitsOf: () => PROBE_BITS, headroomOf: () => 1};

/** The values of a placement that are rounded: those on grids, and the floats that hybrid products take. */
export function roundedValues({modes, grids}: Placement, placer: Placer): Ref[] {
  const taken = [...modes].flatMap(([{inputs}, mode]) => (mode === 'hybrid' ? inputs : []));
  return [...new Set([...grids, ...taken.filter(ref => modes.get(placer.all.get(ref)!) !== 'integer')])];
}

function rounded(plain: Plain, stepOf: (channel: number) => number): Plain {
  const steps = Float32Array.from({length: plain.shape[plain.shape.length - 1] ?? 1}, (_, channel) => stepOf(channel));
  const values = new Float32Array(plain.values);
  for (let i = 0, channel = 0; i < values.length; i++, channel = channel + 1 === steps.length ? 0 : channel + 1)
    values[i] = Math.round(values[i] / steps[channel]) * steps[channel];
  return {...plain, values};
}

function onGrid(plain: Plain, ref: Ref, roundings: Roundings): Plain {
  const step = roundings.rangeOf(ref).grid.scale * 2 ** (16 - PROBE_BITS);
  return rounded(plain, channel => step / ofChannel(roundings.gainsOf(ref) ?? [1], channel));
}

function overOwnRange(plain: Plain): Plain {
  let largest = 0;
  for (const value of plain.values) largest = Math.max(largest, Math.abs(value));
  return rounded(plain, () => largest / 2 ** (PROBE_BITS - 1) || 1);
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
  /** The float model, in which the rounded values and the judge's keep their names. */
  run: Run;
  judge: Judge;
  samples: Feeds[];
  report: Report;
}

/** For each of the judge's gauges, what rounding a value or a product's weights adds to its squared miss. */
export type Costs = Map<Ref | ProductCluster, number[]>;

export async function measureCosts(
  placer: Placer,
  placement: Placement,
  roundings: Roundings,
  trial: Trial,
): Promise<Costs> {
  const {graph} = placer;
  const {run, judge, samples, report} = trial;
  // Of a node with several results, tfjs can be fed only all or none.
  const isAlone = (ref: Ref): boolean =>
    graph.readersOf(ref).every(({inputs}) => !inputs.some(input => input.startsWith(`${nodeNameOf(ref)}:`)));
  const known = new Set(roundedValues(placement, placer).filter(isAlone));
  const subjects = [...known, ...[...placement.modes.keys()].filter(cluster => cluster.kind === 'product')];
  const readings = subjects.map(() => judge.emptyReadings());
  const kernels = subjects.map(subject => typeof subject !== 'string' && roundedKernel(graph, subject, roundings));
  for (const [done, sample] of samples.entries()) {
    const names = [...known, ...judge.refs];
    const results = await run(sample, names);
    const floats = new Map(names.map((name, i) => [name, results[i]]));
    const probed = (ref: Ref): Plain =>
      placement.grids.has(ref) ? onGrid(floats.get(ref)!, ref, roundings) : overOwnRange(floats.get(ref)!);
    for (const [i, subject] of subjects.entries()) {
      const ref = typeof subject === 'string' ? subject : subject.chain.product.kernel;
      const feeds = {[ref]: kernels[i] || probed(ref)};
      for (const other of untouched(graph, [ref], judge.refs, known)) feeds[other] = floats.get(other)!;
      judge.read(readings[i], await run({...sample, ...feeds}, judge.refs), results.slice(known.size));
      await report('ranking', done * subjects.length + i + 1, samples.length * subjects.length);
    }
  }
  const costOf = (i: number): number[] => judge.verdictOf(readings[i]).misses.map(miss => Math.min(miss, 1e6) ** 2);
  return new Map(subjects.map((subject, i) => [subject, costOf(i)]));
}
