// Chooses the bits of each kernel and each value: the fewest bytes and the least time for given errors.
import {clamp} from '../../../kernels/shared/float32.js';
import {sizeOf} from '../../../kernels/shared/kernel_spec.js';
import {kernelKeyOf} from '../../model/float_products.js';
import type {Ref} from '../../model/node.js';
import {isDepthwise, type ProductCluster} from '../analysis/clusters.js';
import type {Widths} from '../analysis/placement.js';
import {elementsOf} from '../analysis/shapes.js';
import {BITS_IN_ONE_RUN} from '../weights/round_kernel.js';
import {type CostModel, kernelFactorOf} from './cost_model.js';

const MOST_BITS = 16;

/** What a product takes more when an operand has over 8 bits: nothing with plain SIMD, and as much again on some GPUs. */
const WIDE_TIME = 0.3;

/** The time to write and read a second byte of a value, in multiplies. */
const MULTIPLIES_PER_BYTE = 3;

/** A range of 8 bits has no headroom, so other data may clip. For all values together, that is worth this much time. */
const NARROW_RISK = 0.2;

const HEADROOMS = [1.5, 2, 3, 4, 6, 8, 12, 16, 32, 64];
const USUAL_HEADROOM = 8;

/** The same for wide values with a headroom of 1. It falls with the headroom's square, as their rounding error rises. */
const CLIPPING_RISK = 8;

/** Wide values whose errors all cost this much would be worth the time that floats take. */
const FLOAT_TIME = 0.3;

const PRICE_ROUNDS = 40;

/** Values that share a grid, with the products that read them. All of those are slower once it is wide. */
interface Group {
  owner?: Ref;
  values: Ref[];
  products: ProductCluster[];
}

/** `spent` is bytes and time, each as a share of the model's at 8 bits, and the priced error. */
interface Option {
  bits: number;
  spent: number;
}

function timeOf(cluster: ProductCluster): number {
  return cluster.multiplies * (isDepthwise(cluster) ? 5 : 1);
}

/** What cutting a window into runs adds to a product's time. Each bit makes them half as long. */
function runTimeOf(cluster: ProductCluster, bits: number): number {
  if (isDepthwise(cluster)) return bits > BITS_IN_ONE_RUN ? 1.5 : 0;
  const depth = sizeOf(cluster.chain.product.shape.slice(0, -1));
  return depth > 2 ** (18 - bits) ? 0.1 + 16 / depth + 2 ** (bits - 15) : 0;
}

function groupsOf({placer, placement, costs, grids}: CostModel): Group[] {
  const groups = new Map<Ref | undefined, Group>();
  const groupOf = (ref?: Ref): Group => {
    const owner = ref && grids.ownerOf(ref);
    if (!groups.has(owner)) groups.set(owner, {owner, values: [], products: []});
    return groups.get(owner)!;
  };
  const sourceOf = (ref: Ref): Ref | undefined => {
    const maker = placer.all.get(ref);
    if (costs.has(ref)) return ref;
    return maker?.kind === 'move' && placement.modes.has(maker) ? sourceOf(maker.inputs[0]) : undefined;
  };
  for (const cluster of placement.modes.keys())
    if (cluster.kind === 'product') groupOf(sourceOf(cluster.inputs[0])).products.push(cluster);
  for (const subject of costs.keys()) if (typeof subject === 'string') groupOf(subject).values.push(subject);
  return [...groups.values()];
}

export class Allocator {
  private readonly groups: Group[];
  private readonly weights: number;
  private readonly time: number;

  constructor(
    readonly model: CostModel,
    private readonly leastBits: number,
  ) {
    this.groups = groupsOf(model);
    const products = this.groups.flatMap(group => group.products);
    this.weights = products.reduce((sum, {chain}) => sum + sizeOf(chain.product.shape), 0);
    this.time = products.reduce((sum, cluster) => sum + timeOf(cluster), 0);
  }

  /** The cheapest widths for which the model foresees at most `limits`. A limit that the values alone pass is raised. */
  within(limits: number[]): Widths {
    const {model} = this;
    const finest = {...this.at(limits.map(() => 1e30)), weightBitsOf: () => Infinity};
    const reachable = model
      .foresee(finest, limits.length)
      .map((floor, gauge) => Math.max(limits[gauge], 1.5 * floor, 1e-30));
    let prices = reachable.map(limit => 0.1 / limit);
    let best: Widths | undefined;
    let widths = this.at(prices);
    for (let round = 1; round <= PRICE_ROUNDS; round++) {
      const ratios = model.foresee(widths, limits.length).map((error, gauge) => error / reachable[gauge]);
      if (ratios.every(ratio => ratio <= 1)) best = widths;
      // An error falls as its price rises. The steps shrink, since bits are whole.
      prices = prices.map((price, gauge) => price * clamp(1.05 * ratios[gauge], 1 / 4, 16) ** Math.min(1, 8 / round));
      widths = this.at(prices);
    }
    return best ?? widths;
  }

  /** The bytes and the time of the products, as `Option` counts them. */
  spentOn({narrow, weightBitsOf}: Widths): number {
    const each = this.groups.flatMap(({owner, products}) =>
      products.map(cluster => this.spentBy(cluster, weightBitsOf(cluster), !narrow.has(owner!))),
    );
    return each.reduce((sum, spent) => sum + spent, 0);
  }

  /** The best widths at these prices of error. A kernel that products share gets the most bits that any wants. */
  private at(prices: number[]): Widths {
    const {model, groups} = this;
    const narrow = new Set<Ref>();
    const headrooms = new Map<Ref | undefined, number>();
    const bits = new Map<string, number>();
    const total = (options: Option[]): number => options.reduce((sum, {spent}) => sum + spent, 0);
    for (const {owner, values, products} of groups) {
      const costAt = (headroom?: number): number =>
        values.reduce((sum, ref) => sum + model.priced(ref, prices) * model.valueFactorOf(ref, headroom), 0);
      const elements = values.reduce((sum, ref) => sum + elementsOf(model.placer.seen, ref), 0);
      const [asNarrow, asWide] = [false, true].map(isWide =>
        products.map(each => this.optionFor(each, isWide, prices)),
      );
      const wideSpent = total(asWide) + (MULTIPLIES_PER_BYTE * elements) / this.time;
      const isNarrow = owner !== undefined && total(asNarrow) + NARROW_RISK / groups.length + costAt() < wideSpent;
      if (isNarrow) narrow.add(owner);
      headrooms.set(owner, this.headroomFor(owner, costAt));
      (isNarrow ? asNarrow : asWide).forEach((option, i) => {
        const key = kernelKeyOf(products[i].chain.product);
        bits.set(key, Math.max(bits.get(key) ?? 0, option.bits));
      });
    }
    return {
      narrow,
      weightBitsOf: ({chain}) => bits.get(kernelKeyOf(chain.product)) ?? MOST_BITS,
      headroomOf: ref => headrooms.get(ref) ?? USUAL_HEADROOM,
    };
  }

  private headroomFor(owner: Ref | undefined, costAt: (headroom: number) => number): number {
    const {length} = this.groups;
    if (costAt(HEADROOMS[0]) > FLOAT_TIME / length && this.model.placer.mayStayFloat(owner!)) return Infinity;
    const spentAt = (headroom: number): number => costAt(headroom) + CLIPPING_RISK / length / headroom ** 2;
    return HEADROOMS.reduce((best, each) => (spentAt(each) < spentAt(best) ? each : best));
  }

  private optionFor(cluster: ProductCluster, isInputWide: boolean, prices: number[]): Option {
    const cost = this.model.priced(cluster, prices);
    let best = {bits: MOST_BITS, spent: Infinity};
    for (let bits = this.leastBits; bits <= MOST_BITS; bits++) {
      const spent = this.spentBy(cluster, bits, isInputWide) + cost * kernelFactorOf(bits);
      if (spent < best.spent) best = {bits, spent};
    }
    return best;
  }

  private spentBy(cluster: ProductCluster, bits: number, isInputWide: boolean): number {
    const slower = isInputWide ? WIDE_TIME + runTimeOf(cluster, bits) : WIDE_TIME * Number(bits > 8);
    return (sizeOf(cluster.chain.product.shape) * bits) / 8 / this.weights + (slower * timeOf(cluster)) / this.time;
  }
}
