// Decides which clusters run as integers, and which values that puts on a grid.
import {sizeOf} from '../../../kernels/shared/kernel_spec.js';
import {ARITHMETIC_OPS} from '../../model/fusion/read_arithmetic.js';
import type {Graph} from '../../model/graph.js';
import type {Ref} from '../../model/node.js';
import {kernelKeyOf} from '../../model/float_products.js';
import {isDepthwise, type Cluster, type Clusters, type ProductCluster} from './clusters.js';
import {elementsOf, type Seen} from './shapes.js';

/** A hybrid product takes and gives floats, and finds its input's range as it runs. */
export type Mode = 'integer' | 'hybrid';

export interface Placement {
  modes: Map<Cluster, Mode>;
  /** The values that are rounded to a grid: by the cluster that makes them if it is integer, else for its readers. */
  grids: Set<Ref>;
  /** Why a product that could be integer is not. */
  reasons: Map<Cluster, string>;
}

/** The bits of a model that may have more than 8. Its products become wide steps. */
export interface Widths {
  /** The rounded values that have 8 bits. The others have 16. */
  narrow: Set<Ref>;
  weightBitsOf(cluster: ProductCluster): number;
  /** How many times as far as the samples did a value of 16 bits may reach. With Infinity it stays float. */
  headroomOf(ref: Ref): number;
}

/** Taking one value to or from integers costs as much as this many integer multiplies save. Measured on wasm. */
const MULTIPLIES_PER_CONVERSION = 12;

/** Likewise for a program's call. */
const MULTIPLIES_PER_CALL = 50_000;

const TOO_SMALL = 'converting its values would cost more than integers save';

export class Placer {
  readonly clusters: Cluster[];
  private readonly readers = new Map<Ref, Cluster[]>();
  private readonly kernelUses = new Map<string, number>();

  constructor(
    readonly graph: Graph,
    readonly all: Clusters['all'],
    readonly seen: Seen,
  ) {
    this.clusters = [...all.values()];
    for (const cluster of this.clusters)
      for (const ref of new Set(cluster.inputs)) this.readers.set(ref, [...this.readersOf(ref), cluster]);
    for (const cluster of this.clusters) {
      const key = cluster.kind === 'product' && kernelKeyOf(cluster.chain.product);
      if (key) this.kernelUses.set(key, (this.kernelUses.get(key) ?? 0) + 1);
    }
  }

  sharesKernel({chain}: ProductCluster): boolean {
    return this.kernelUses.get(kernelKeyOf(chain.product))! > 1;
  }

  readersOf(ref: Ref): Cluster[] {
    return this.readers.get(ref) ?? [];
  }

  /** Whether anything but these clusters needs a value. */
  escapes(ref: Ref, within: (cluster: Cluster) => boolean): boolean {
    const own = this.readersOf(ref).filter(within);
    const nodes = own.map(cluster => (cluster.kind === 'product' ? cluster.chain.product.node : cluster.end));
    return (
      this.graph.outputs.has(ref) || this.graph.readersOf(ref).some(node => !node.is('Shape') && !nodes.includes(node))
    );
  }

  /** Whether a value could pass as floats inside a program: from a product to element-wise clusters alone. */
  mayStayFloat(ref: Ref): boolean {
    const isElementWise = ({kind}: Cluster): boolean => kind === 'arithmetic' || kind === 'function';
    return this.all.get(ref)?.kind === 'product' && this.readersOf(ref).every(isElementWise);
  }

  /** What it costs to take a value to or from integers, in multiplies. */
  conversionOf(ref: Ref): number {
    return MULTIPLIES_PER_CONVERSION * elementsOf(this.seen, ref);
  }

  /** All that any calibrated placement can make integer. */
  placeAll(excluded: Map<Cluster, string>): Pick<Placement, 'modes'> {
    return {modes: this.findModes(excluded, true)};
  }

  /** `excluded` has the clusters that must stay float, and why. */
  place(excluded: Map<Cluster, string>, isCalibrated: boolean, isWide = false): Placement {
    const reasons = new Map(excluded);
    for (;;) {
      const modes = this.findModes(reasons, isCalibrated);
      const wasteful = this.findWasteful(modes);
      if (wasteful.length === 0) return {modes, grids: this.findGrids(modes, isWide), reasons};
      for (const cluster of wasteful) reasons.set(cluster, TOO_SMALL);
    }
  }

  /**
   * Other ops are integer only between two integer products. So what follows the last ones, such as the
   * decoding of boxes, stays float, and those products give floats that no grid has rounded.
   */
  private findModes(floats: Map<Cluster, string>, isCalibrated: boolean): Map<Cluster, Mode> {
    const allowed = this.clusters.filter(cluster => !floats.has(cluster));
    // A product that is merely too small does not make the one before it the last.
    const leadOn = new Set(this.clusters.filter(cluster => floats.get(cluster) === TOO_SMALL));
    const goesOn = (cluster: Cluster): boolean =>
      isCalibrated &&
      !(cluster.kind === 'product' && cluster.neighbour === 'hybrid') &&
      this.readersOf(cluster.end.name).some(reader => leadOn.has(reader));
    for (const cluster of [...allowed].reverse())
      if (cluster.kind === 'product' || goesOn(cluster)) leadOn.add(cluster);

    const modes = new Map<Cluster, Mode>();
    for (const cluster of allowed) {
      const follows = cluster.inputs.some(ref => modes.get(this.all.get(ref)!) === 'integer');
      // A product takes in the padding before it.
      const pads =
        cluster.end.is('Pad') &&
        this.readersOf(cluster.end.name).every(
          reader => reader.kind === 'product' && !floats.has(reader) && goesOn(reader),
        );
      if (cluster.kind === 'product') modes.set(cluster, goesOn(cluster) ? 'integer' : 'hybrid');
      else if (leadOn.has(cluster) && (follows || pads)) modes.set(cluster, 'integer');
    }
    return modes;
  }

  /** What a cluster saves by being integer, in multiplies. */
  savingOf(cluster: Cluster): number {
    if (cluster.kind !== 'product') return this.conversionOf(cluster.end.name);
    // Depthwise multiplies are hardly faster as integers. Few pixels leave a product waiting for its weights.
    return isDepthwise(cluster) ? cluster.multiplies / 2 : cluster.multiplies + sizeOf(cluster.chain.product.shape);
  }

  /** The products of each hybrid cluster or integer region that costs more at its edges than it saves. */
  private findWasteful(modes: Map<Cluster, Mode>): ProductCluster[] {
    const isInteger = (cluster?: Cluster): boolean => modes.get(cluster!) === 'integer';
    const visited = new Set<Cluster>();
    const wasteful: Cluster[] = [];
    for (const start of modes.keys()) {
      if (visited.has(start)) continue;
      const region = new Set([start]);
      const edges = new Set<Ref>();
      let saving = -MULTIPLIES_PER_CALL;
      for (const cluster of region) {
        const {name} = cluster.end;
        visited.add(cluster);
        saving += this.savingOf(cluster);
        for (const ref of cluster.inputs) {
          if (isInteger(cluster) && isInteger(this.all.get(ref))) region.add(this.all.get(ref)!);
          else edges.add(ref);
        }
        for (const reader of this.readersOf(name)) if (isInteger(cluster) && isInteger(reader)) region.add(reader);
        if (!isInteger(cluster) || this.escapes(name, reader => modes.has(reader))) edges.add(name);
      }
      for (const ref of edges) saving -= this.conversionOf(ref);
      if (saving < 0) wasteful.push(...region);
    }
    return wasteful.filter((cluster): cluster is ProductCluster => cluster.kind === 'product' && !cluster.neighbour);
  }

  /** In a wide model, a last product reads levels too, and a function is rounded before it is broadcast. */
  private findGrids(modes: Map<Cluster, Mode>, isWide: boolean): Set<Ref> {
    const grids = new Set<Ref>();
    // Arithmetic on several values is one step, up to the grid that ends it. A function of one value is a table.
    const unfinished = new Set<Ref>();
    const finish = (ref: Ref): unknown => unfinished.delete(ref) && grids.add(ref);
    for (const [cluster, mode] of modes) {
      const {kind, inputs, end} = cluster;
      const isInteger = (ref: Ref): boolean => modes.get(this.all.get(ref)!) === 'integer';
      const isTable = (ref: Ref): boolean => this.all.get(ref)?.kind === 'function';
      const isElementWise = kind === 'function' || kind === 'arithmetic';
      // A step goes on from left to right, with one unfinished operand.
      const carrier = end.is('Sub', 'Prelu') ? end.inputs[0] : inputs.find(ref => unfinished.has(ref));
      for (const ref of inputs) {
        if (ref !== carrier || !isElementWise || !end.is(...ARITHMETIC_OPS) || !this.graph.hasSoleReader(ref))
          finish(ref);
        const readsLevels = mode === 'integer' || (isWide && isInteger(ref));
        const isBroadcast = isWide && elementsOf(this.seen, ref) < elementsOf(this.seen, end.name);
        if (readsLevels && (!isInteger(ref) || (isTable(ref) && (!isElementWise || isBroadcast)))) grids.add(ref);
      }
      if (mode === 'hybrid') continue;
      if (kind === 'arithmetic' || inputs.some(ref => unfinished.has(ref))) unfinished.add(end.name);
      else if (kind === 'product' || kind === 'average' || end.is('ConcatV2')) grids.add(end.name);
    }
    return grids;
  }
}
