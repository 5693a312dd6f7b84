// One grid serves all channels of a value, so a narrow channel gets few levels. The clusters before a value can scale
// each channel up and the products after it can scale it down again, which evens out the ranges or the
// weights.
import {moveOf, reductionOf} from '../../model/moves.js';
import type {Ref} from '../../model/node.js';
import {clampOf} from '../../model/operands.js';
import type {Cluster, ProductCluster} from '../analysis/clusters.js';
import type {Placer} from '../analysis/placement.js';
import type {Statistics} from './histograms.js';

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

/**
 * Arithmetic can apply any gain itself, and a wide step has a ceiling for each channel. In plain int8, a product's
 * grid takes the place of a ReLU6, since no gain there is below 1.
 */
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

/** Chooses the gains of a group's channels. `known` has those of the groups before it. */
export type GainRule = (group: Group, known: Map<Ref, Float32Array>) => Float32Array | undefined;

/** Values whose channels are scaled together. */
export interface Group {
  channels: number;
  statistics: Statistics[];
  readers: ProductCluster[];
}

function describe(placer: Placer, values: Ref[], statistics: Map<Ref, Statistics>): Group | undefined {
  const known = values.flatMap(ref => statistics.get(ref) ?? []);
  const counts = values.map(ref => placer.graph.shapeOf(ref)?.slice(-1)[0] ?? -1);
  const channels = Math.max(...counts);
  if (counts.includes(-1) || !known.some(each => each.channels === channels)) return undefined;
  const readers = values.flatMap(ref => placer.readersOf(ref)).filter(cluster => cluster.kind === 'product');
  return {channels, statistics: known, readers};
}

/** By value, what each of its channels is multiplied by while it is integer. It goes from the outputs back. */
export function equalize(
  placer: Placer,
  statistics: Map<Ref, Statistics>,
  isPlaced: (cluster: Cluster) => boolean,
  rule: GainRule,
): Map<Ref, Float32Array> {
  const visited = new Set<Ref>();
  const result = new Map<Ref, Float32Array>();
  for (const start of [...statistics.keys()].reverse()) {
    const values = !visited.has(start) && groupOf(placer, start, visited, isPlaced);
    const group = values && describe(placer, [...values], statistics);
    const gains = group && rule(group, result);
    // A value that is padded with more channels shares its gains with the first of them.
    if (gains) for (const ref of values) result.set(ref, gains.subarray(0, placer.seen.get(ref)!.slice(-1)[0]));
  }
  return result;
}
