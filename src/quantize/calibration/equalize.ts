// One grid serves all channels of a value, so a narrow channel gets few levels. The clusters before a value can scale
// each channel up and the products after it can scale it down again, which evens out the ranges.
import {moveOf, reductionOf} from '../../model/moves.js';
import type {Ref} from '../../model/node.js';
import {clampOf} from '../../model/operands.js';
import {forEachWeight, isDepthwise, kernelOf, type Cluster, type ProductCluster} from '../analysis/clusters.js';
import type {Placer} from '../analysis/placement.js';
import type {Statistics} from './histograms.js';

/** A channel that the samples barely reach may be wide in other data. */
const LARGEST_GAIN = 32;

/** How far the ranges are evened: before depthwise products alone, whose weights lose nothing by it, and otherwise. */
const BEFORE_DEPTHWISE = 0.9;
const BEFORE_OTHERS = 0.65;

/** Smaller gains are not worth the multiplications that they can bring at the edges of a group. */
const LEAST_GAIN = 1.5;

/** The inputs whose gains pass through a cluster to its result. Nothing if it would give something else. */
export function passingInputs({graph, seen}: Placer, {kind, end, inputs}: Cluster): Ref[] | undefined {
  const from = seen.get(inputs[0]) ?? [];
  const to = seen.get(end.name) ?? [];
  const last = from.length - 1;
  if (kind === 'product') return undefined;
  if (end.is('Mean', 'Max'))
    return reductionOf(graph, end)!.axes.some(axis => axis === -1 || axis === last) ? undefined : inputs;
  if (kind === 'average') return inputs;
  if (kind === 'move') {
    const {step} = moveOf(graph, end)!;
    if (step?.op === 'pad') return step.padding[last]?.[0] === 0 ? inputs : undefined;
    return /^(pool|resize|reshape|expand|squeeze)$/.test(step?.op ?? 'pool') && from[last] === to[to.length - 1]
      ? inputs
      : undefined;
  }
  const clamp = clampOf(graph, end);
  if (clamp) return [clamp.min, clamp.max].every(bound => bound === 0 || !Number.isFinite(bound)) ? inputs : undefined;
  if (end.is('Prelu', 'LeakyRelu')) return `${inputs}` === end.inputs[0] ? inputs : undefined;
  const full = inputs.filter(ref => `${seen.get(ref)}` === `${to}`);
  if (end.is('Mul')) return full.length === 1 ? full : undefined;
  return end.is('Add', 'AddV2', 'Sub', 'Maximum', 'Minimum') && full.length === 2 ? full : undefined;
}

/** A product's grid takes the place of a ReLU6, since no gain is below 1. Arithmetic can apply any gain itself. */
function canScale(cluster: Cluster): boolean {
  if (cluster.kind !== 'product') return cluster.kind === 'function' || cluster.kind === 'arithmetic';
  return (cluster.clamp.min === 0 || cluster.clamp.min === -Infinity) && cluster.clamp.max > 0;
}

/** All the values that must be scaled along with one, if that can be done. */
function groupOf(
  placer: Placer,
  start: Ref,
  visited: Set<Ref>,
  isPlaced: (cluster: Cluster) => boolean,
): Set<Ref> | undefined {
  const values = new Set([start]);
  let isPossible = true;
  let isMade = false;
  let isMultiplied = false;
  for (const ref of values) {
    visited.add(ref);
    const maker = placer.all.get(ref);
    if (maker && isPlaced(maker)) {
      const sources = passingInputs(placer, maker);
      for (const source of sources ?? []) values.add(source);
      isMade ||= !sources;
      if (!sources && !canScale(maker)) isPossible = false;
    }
    for (const reader of placer.readersOf(ref).filter(isPlaced)) {
      // A kernel that others share cannot take the gains off.
      if (reader.kind === 'product' && placer.sharesKernel(reader)) isPossible = false;
      else if (reader.kind === 'product') isMultiplied = true;
      else if (passingInputs(placer, reader)?.includes(ref)) values.add(reader.end.name);
      else if (reader.kind !== 'arithmetic') isPossible = false;
    }
  }
  return isPossible && isMade && isMultiplied ? values : undefined;
}

/** Raises each entry of `widest` to that channel's share of the largest of `own`. */
function widen(widest: Float32Array, own: Float32Array): void {
  const largest = own.reduce((most, each) => Math.max(most, each), 1e-30);
  own.forEach((each, channel) => (widest[channel] = Math.max(widest[channel], each / largest)));
}

function gainsOf(placer: Placer, values: Set<Ref>, statistics: Map<Ref, Statistics>): Float32Array | undefined {
  const known = [...values].flatMap(ref => statistics.get(ref) ?? []);
  const counts = [...values].map(ref => placer.graph.shapeOf(ref)?.slice(-1)[0] ?? -1);
  const channels = Math.max(...counts);
  if (counts.includes(-1) || !known.some(each => each.channels === channels)) return undefined;
  const reaches = new Float32Array(channels);
  const weights = new Float32Array(channels);
  for (const {lowest, highest} of known)
    widen(
      reaches,
      highest.map((high, channel) => Math.max(high, -lowest[channel])),
    );
  const readers = [...values].flatMap(ref => placer.readersOf(ref));
  const mixing = readers.filter(
    (cluster): cluster is ProductCluster => cluster.kind === 'product' && !isDepthwise(cluster),
  );
  for (const cluster of mixing) {
    const kernel = kernelOf(placer.graph, cluster);
    const own = new Float32Array(channels);
    forEachWeight(cluster, (i, channel) => (own[channel] = Math.max(own[channel], Math.abs(kernel[i]))));
    widen(weights, own);
  }
  const power = mixing.length > 0 ? BEFORE_OTHERS : BEFORE_DEPTHWISE;
  return reaches.map((reach, channel) => {
    // A channel gains only as far as its weights, which shrink in turn, can spare it.
    const spare = mixing.length > 0 ? weights[channel] : 1;
    return Math.min(Math.max((spare / Math.max(reach, 1e-9)) ** power, 1), LARGEST_GAIN);
  });
}

/** By value, what each of its channels is multiplied by while it is integer. */
export function equalize(
  placer: Placer,
  statistics: Map<Ref, Statistics>,
  isPlaced: (cluster: Cluster) => boolean,
): Map<Ref, Float32Array> {
  const visited = new Set<Ref>();
  const result = new Map<Ref, Float32Array>();
  for (const start of statistics.keys()) {
    const values = !visited.has(start) && groupOf(placer, start, visited, isPlaced);
    const gains = values && gainsOf(placer, values, statistics);
    // A value that is padded with more channels shares its gains with the first of them.
    if (gains && gains.some(gain => gain > LEAST_GAIN))
      for (const ref of values) result.set(ref, gains.subarray(0, placer.seen.get(ref)!.slice(-1)[0]));
  }
  return result;
}
