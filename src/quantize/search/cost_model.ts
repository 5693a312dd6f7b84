// Foresees what a choice of widths does to each gauge, from what each rounding did alone.
import type {Ref} from '../../model/node.js';
import type {Cluster, ProductCluster} from '../analysis/clusters.js';
import type {Placement, Placer, Widths} from '../analysis/placement.js';
import {type Costs, PROBE_BITS, roundedValues} from './ranking.js';

export interface GridFacts {
  ownerOf(ref: Ref): Ref;
  /** The step of a value's grid, over the one at which its cost was measured. With no `headroom`, it has 8 bits. */
  coarsenessOf(ref: Ref, headroom?: number): number;
}

export function kernelFactorOf(bits: number): number {
  return 4 ** (PROBE_BITS - bits);
}

/** Squared errors add up, and each grows with the square of its step. */
export class CostModel {
  constructor(
    readonly placer: Placer,
    readonly placement: Placement,
    readonly costs: Costs,
    readonly grids: GridFacts,
  ) {}

  /** The same for what stays integer once other clusters have gone back to float. */
  among(placement: Placement): CostModel {
    const kept = new Set<Ref | Cluster>([...roundedValues(placement, this.placer), ...placement.modes.keys()]);
    return new CostModel(
      this.placer,
      placement,
      new Map([...this.costs].filter(([each]) => kept.has(each))),
      this.grids,
    );
  }

  /** A measured cost, with each gauge at its price. */
  priced(subject: Ref | ProductCluster, prices: number[]): number {
    return this.costs.get(subject)?.reduce((sum, cost, gauge) => sum + cost * prices[gauge], 0) ?? 0;
  }

  valueFactorOf(ref: Ref, headroom?: number): number {
    return headroom === Infinity ? 0 : this.grids.coarsenessOf(ref, headroom) ** 2;
  }

  /** Each gauge's squared miss. */
  foresee(widths: Widths, gauges: number): number[] {
    const totals = new Array<number>(gauges).fill(0);
    for (const [subject, costs] of this.costs) {
      const factor = this.factorOf(subject, widths);
      costs.forEach((cost, gauge) => (totals[gauge] += cost * factor));
    }
    return totals;
  }

  /** What each placed cluster costs: its weights, and its share of each value that it reads or makes. */
  byCluster(widths: Widths, prices: number[]): Map<Cluster, number> {
    const costOf = (subject: Ref | ProductCluster): number =>
      this.costs.has(subject) ? this.priced(subject, prices) * this.factorOf(subject, widths) : 0;
    const {modes} = this.placement;
    const shareOf = (ref: Ref): number => {
      const users = [this.placer.all.get(ref), ...this.placer.readersOf(ref)];
      return costOf(ref) / Math.max(1, users.filter(cluster => modes.has(cluster!)).length);
    };
    return new Map(
      [...modes.keys()].map(cluster => {
        const own = cluster.kind === 'product' ? costOf(cluster) : 0;
        return [cluster, [...cluster.inputs, cluster.end.name].reduce((sum, ref) => sum + shareOf(ref), own)];
      }),
    );
  }

  private factorOf(subject: Ref | ProductCluster, {narrow, headroomOf, weightBitsOf}: Widths): number {
    if (typeof subject !== 'string') return kernelFactorOf(weightBitsOf(subject));
    const owner = this.grids.ownerOf(subject);
    return this.valueFactorOf(subject, narrow.has(owner) ? undefined : headroomOf(owner));
  }
}
