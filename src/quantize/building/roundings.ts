// The grids and integer weights that calibration gives, for any placement.
import {ofChannel} from '../../../kernels/shared/quantization.js';
import {FORMULAS} from '../../model/functions.js';
import type {Ref} from '../../model/node.js';
import {clampOf, scalarOf} from '../../model/operands.js';
import {kernelKeyOf} from '../../model/float_products.js';
import {equalize} from '../calibration/equalize.js';
import {evenRanges, evenWeights} from '../calibration/gains.js';
import {type RoundedKernel, roundKernel} from '../weights/round_kernel.js';
import type {Cluster, ProductCluster} from '../analysis/clusters.js';
import type {Placement, Placer, Widths} from '../analysis/placement.js';
import {chooseRange, type Range, wideRange} from '../calibration/choose_range.js';
import type {Statistics} from '../calibration/histograms.js';

const NO_GAIN = Float32Array.of(1);

function keyOf(gains: Float32Array): number {
  return gains.reduce((sum, gain) => sum + gain);
}

/** What one placement's clusters are written with. */
export interface Roundings {
  /** The value whose grid this one has: itself, or the whole that it is joined into. */
  ownerOf(ref: Ref): Ref;
  /** Whether a value has 16 bits where it is rounded. */
  isWide(ref: Ref): boolean;
  /** Whether a product's result is not rounded at all. */
  staysFloat(ref: Ref): boolean;
  weightBitsOf(cluster: ProductCluster): number;
  /** What a value's channels are multiplied by while it is integer, if anything. */
  gainsOf(ref: Ref): Float32Array | undefined;
  rangeOf(ref: Ref): Range;
  /** The same with 16 bits and this headroom, or with none 8 bits. */
  rangeAt(ref: Ref, headroom?: number): Range;
  kernelOf(cluster: ProductCluster): RoundedKernel;
}

export class Rounder {
  /** A search asks for the same ones again. */
  private readonly ranges = new Map<string, Range>();
  private readonly sharedKernels = new Map<string, RoundedKernel>();
  private readonly lastKernels = new Map<Cluster, {key: string; kernel: RoundedKernel}>();

  constructor(
    private readonly placer: Placer,
    private readonly statistics: Map<Ref, Statistics>,
    private readonly keptOut: Map<Ref, Statistics>,
    private readonly weightBits: number,
  ) {}

  roundingsFor({modes}: Placement, widths?: Widths): Roundings {
    const {placer, statistics} = this;
    const rule = (widths ? evenWeights : evenRanges)(placer.graph);
    const gains = equalize(placer, statistics, cluster => modes.has(cluster), rule);
    const isInteger = (ref: Ref): boolean => modes.get(placer.all.get(ref)!) === 'integer';
    const ownerOf = (ref: Ref): Ref => this.ownerOf(ref, modes);
    const isWide = (ref: Ref): boolean => widths !== undefined && !widths.narrow.has(ownerOf(ref));
    const weightBitsOf = (cluster: ProductCluster): number => widths?.weightBitsOf(cluster) ?? this.weightBits;
    const rangeAt = (ref: Ref, headroom?: number): Range =>
      this.rangeOf(ownerOf(ref), gains.get(ref) ?? NO_GAIN, widths !== undefined, headroom);
    return {
      ownerOf,
      isWide,
      staysFloat: ref => isWide(ref) && widths!.headroomOf(ownerOf(ref)) === Infinity,
      weightBitsOf,
      gainsOf: ref => gains.get(ref),
      rangeOf: ref => rangeAt(ref, isWide(ref) ? widths!.headroomOf(ownerOf(ref)) : undefined),
      rangeAt,
      kernelOf: cluster => {
        const [x] = cluster.inputs;
        const y = cluster.end.name;
        const input = ((isInteger(x) || isInteger(y)) && gains.get(x)) || NO_GAIN;
        const output = (isInteger(y) && gains.get(y)) || NO_GAIN;
        const bits = weightBitsOf(cluster);
        if (placer.sharesKernel(cluster)) return this.sharedKernelOf(cluster, bits, output);
        const key = `${bits} ${keyOf(input)} ${keyOf(output)}`;
        if (this.lastKernels.get(cluster)?.key !== key) {
          const kernel = roundKernel(placer.graph, cluster, bits, {input, output}, statistics.get(x));
          this.lastKernels.set(cluster, {key, kernel});
        }
        return this.lastKernels.get(cluster)!.kernel;
      },
    };
  }

  /** Its levels serve every product that has the same signs of gains. The sizes of those go into the scales. */
  private sharedKernelOf(cluster: ProductCluster, bits: number, outputGains: Float32Array): RoundedKernel {
    const {product, gains, biases} = cluster.chain;
    const signs = gains.map(gain => (gain < 0 ? -1 : 1));
    const key = `${kernelKeyOf(product)} ${signs} ${bits}`;
    if (!this.sharedKernels.has(key)) {
      const signed = {...cluster, chain: {...cluster.chain, gains: signs}};
      const noGains = {input: NO_GAIN, output: NO_GAIN};
      this.sharedKernels.set(key, roundKernel(this.placer.graph, signed, bits, noGains));
    }
    const {levels, scales, error, centredChanges} = this.sharedKernels.get(key)!;
    const sizeOfGain = (index: number): number => Math.abs(gains[index % gains.length]);
    return {
      levels,
      scales: scales.map((scale, feature) =>
        Math.max(scale * sizeOfGain(feature) * ofChannel(outputGains, feature), 1e-12),
      ),
      biases,
      error,
      centredChanges: () => centredChanges().map((change, i) => change * sizeOfGain(i)),
    };
  }

  /** A part that is only joined to others takes the grid of the whole, and is thus rounded once. */
  private ownerOf(ref: Ref, modes: Placement['modes']): Ref {
    const reader = this.placer.graph.soleReader(ref);
    return reader?.is('ConcatV2') && modes.has(this.placer.all.get(reader.name)!)
      ? this.ownerOf(reader.name, modes)
      : ref;
  }

  private rangeOf(ref: Ref, gains: Float32Array, hasCeilings: boolean, headroom?: number): Range {
    const key = `${ref} ${keyOf(gains)} ${hasCeilings} ${headroom}`;
    if (!this.ranges.has(key)) {
      const cluster = this.placer.all.get(ref);
      const {min = -Infinity, max = Infinity} =
        (cluster?.kind === 'product' ? cluster.clamp : cluster && clampOf(this.placer.graph, cluster.end)) ?? {};
      const isSquashed = cluster?.end.is('Sigmoid', 'Tanh') && gains === NO_GAIN;
      const largestGain = hasCeilings ? gains.reduce((most, gain) => Math.max(most, gain)) : 1;
      const bounds: [number, number] = isSquashed
        ? [-1, 1]
        : [min === 0 || gains === NO_GAIN ? Math.min(min, 0) : -Infinity, Math.max(max * largestGain, 0)];
      const common = {statistics: this.statistics.get(ref)!, gains};
      const bound = cluster?.end.is('Sigmoid', 'Tanh') ? 1 : Math.max(-min, max);
      const wide = {...common, bound, isSigned: min < 0, keptOut: this.keptOut.get(ref)};
      const through = gains === NO_GAIN ? this.soleFunctionOf(ref) : undefined;
      this.ranges.set(key, headroom ? wideRange(wide, headroom) : chooseRange({...common, bounds, through}));
    }
    return this.ranges.get(key)!;
  }

  /** The function of a value that is all that the model makes of it, such as a hard-swish. */
  private soleFunctionOf(source: Ref): ((value: number) => number) | undefined {
    const {graph, clusters} = this.placer;
    const isPart = (cluster: Cluster): boolean => cluster.kind === 'function' && cluster.source === source;
    const parts = clusters.filter(isPart);
    const used = [source, ...parts.map(({end}) => end.name)].filter(ref => this.placer.escapes(ref, isPart));
    if (used.length !== 1 || used[0] === source) return undefined;
    const constants = parts.flatMap(({end}) =>
      end.inputs.map((ref): [Ref, number] => [ref, scalarOf(graph, ref, source)!]),
    );
    return value => {
      const known = new Map(constants).set(source, value);
      for (const {end} of parts)
        known.set(
          end.name,
          FORMULAS.get(end.op)!(
            end.inputs.map(ref => known.get(ref)!),
            end,
          ),
        );
      return known.get(used[0])!;
    };
  }
}
