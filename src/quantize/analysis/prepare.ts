import {openLayers} from '../../import/layers/open_layers.js';
import type {Model} from '../../model/artifacts.js';
import type {Graph} from '../../model/graph.js';
import {dropIdentities} from '../../model/passes/drop_identities.js';
import {foldScalings} from '../../model/passes/fold_scalings.js';
import {openFakeQuant} from '../../model/passes/open_fake_quant.js';
import {resolveSizes} from '../../model/passes/resolve_sizes.js';
import {sliceSplits} from '../../model/passes/slice_splits.js';
import {simplify} from '../../model/pipeline.js';
import {type Input, TRIAL_SIZES, trialSample} from '../../samples/inputs.js';
import type {Feeds} from '../../samples/plain.js';
import {observeShapes, type Seen} from './shapes.js';

export interface Prepared {
  model: Model;
  seen: Seen;
  /** The one that was given, or else zeros. */
  sample: Feeds;
}

function opsOf(graph: Graph): string {
  return [...graph.nodes.values()].map(({op}) => op).join();
}

/** Zeros may be no input that the model takes. Its layers are then placed without their shapes. */
async function observeZeros(model: Model, inputs: Input[]): Promise<Omit<Prepared, 'model'>> {
  for (const size of TRIAL_SIZES) {
    const sample = trialSample(inputs, size);
    const seen = await observeShapes(model, inputs, sample).catch(() => undefined);
    if (seen) return {seen, sample};
  }
  return {seen: new Map(), sample: trialSample(inputs)};
}

/** A copy in which each layer has one spelling, and the shapes inside it. */
export async function prepare(source: Model, inputs: Input[], sample?: Feeds): Promise<Prepared> {
  const model = {...source, graph: source.graph.clone()};
  const {graph} = model;
  openLayers(graph);
  // The shapes that a file records may be from before someone opened its input's.
  graph.shapes.clear();
  simplify(graph, Infinity);
  openFakeQuant(graph);
  const observe = async (): Promise<Omit<Prepared, 'model'>> =>
    sample ? {seen: await observeShapes(model, inputs, sample), sample} : observeZeros(model, inputs);
  const observed = await observe();
  const opsBefore = opsOf(graph);
  // These passes need shapes.
  resolveSizes(graph);
  sliceSplits(graph);
  simplify(graph, Infinity);
  foldScalings(graph);
  dropIdentities(graph);
  return {model, ...(opsOf(graph) === opsBefore ? observed : await observe())};
}
