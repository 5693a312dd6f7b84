import type {Grid} from '../../../kernels/program/steps.js';
import {channelsAlong, ofChannel} from '../../../kernels/shared/quantization.js';
import {type Chain, chainBefore, chainFrom} from '../chains.js';
import type {Graph} from '../graph.js';
import {Grids} from '../grids.js';
import {addHybridProduct, addIntegerProduct, type IntegerKernel} from '../integer_products.js';
import type {Ref} from '../node.js';
import {arranged, type Product} from '../products.js';
import {asGrid, byteOffsetOf, quantizationOf} from '../quantization.js';
import {decodeLevels} from '../weights.js';

/** A kernel's integers, with a scale and a zero point for each feature. */
interface Weights {
  levels: Int8Array;
  scales: number[];
  zeroPoints: number[];
}

function weightsOf(graph: Graph, product: Product): Weights | undefined {
  const {kernel, shape, swappedAxis} = product;
  const node = graph.producer(graph.producer(kernel, 'Reshape')?.inputs[0] ?? kernel, 'UniformDequantize');
  const stored = node && graph.weight(node.inputs[0]);
  const quantization = stored && quantizationOf(graph, node);
  const offset = quantization && byteOffsetOf(quantization);
  const levels = offset === undefined ? undefined : decodeLevels(stored!, offset);
  if (!levels) return undefined;
  const features = shape[shape.length - 1];
  const {axis} = quantization!;
  const along = channelsAlong(stored!.spec.shape, axis);
  const {count, inner} = swappedAxis === undefined ? along : {...along, inner: 1};
  if (swappedAxis !== undefined && count > 1 && (axis !== swappedAxis || node!.name !== kernel)) return undefined;
  if (features % (count * inner) !== 0 || count !== quantization!.scales.length) return undefined;
  const perFeature = (values: ArrayLike<number>): number[] =>
    Array.from({length: features}, (_, feature) => ofChannel(values, Math.floor(feature / inner) % count));
  const zeroPoints = perFeature(quantization!.zeroPoints).map(zeroPoint => zeroPoint - offset!);
  return {levels: arranged(levels, product), scales: perFeature(quantization!.scales), zeroPoints};
}

/** A gain changes a channel's scale and sign alone, so the integers stay those that were trained. */
function withGains({levels, scales, zeroPoints}: Weights, gains: number[]): Weights {
  // -128 has no opposite, so where it occurs the levels are mirrored about -1/2.
  const mirror = gains.some(gain => gain < 0) && (levels.includes(-128) || zeroPoints.includes(-128)) ? -1 : 0;
  const signed = (level: number, i: number): number => (gains[i % gains.length] < 0 ? mirror - level : level);
  return {
    levels: levels.map(signed),
    scales: scales.map((scale, feature) => Math.max(Math.fround(scale * Math.abs(gains[feature])), 1e-30)),
    zeroPoints: zeroPoints.map(signed),
  };
}

class Lowering {
  private readonly grids: Grids;
  /** A kernel that several products share is stored once. */
  private readonly stored = new Map<string, Ref>();

  constructor(private readonly graph: Graph) {
    this.grids = new Grids(graph);
  }

  write(chain: Chain, output: Grid): Ref | undefined {
    const {product, gains} = chain;
    const {graph, grids} = this;
    const input = grids.of(product.x);
    const trained = input && weightsOf(graph, product);
    if (!trained) return undefined;
    const {levels, scales, zeroPoints} = withGains(trained, gains);
    const key = `${product.kernel} ${product.shape} ${product.swappedAxis} ${gains.map(gain => Number(gain < 0)).join('')}`;
    if (!this.stored.has(key)) this.stored.set(key, graph.int8s(levels, product.shape));
    const kernel = {levels: this.stored.get(key)!, scales, zeroPoints};
    return addIntegerProduct(graph, chain, kernel, grids.levelsOf(product.x), input, output);
  }
}

/**
 * A product of values on a grid and quantized weights, with its bias and batch normalization, becomes two
 * integer nodes if its result is quantized.
 */
export function lowerProducts(graph: Graph): void {
  const lowering = new Lowering(graph);
  graph.rewrite(node => {
    if (!node.is('UniformQuantize') || !graph.hasSoleReader(node.inputs[0])) return undefined;
    const [chain, output] = [chainBefore(graph, node.inputs[0]), asGrid(quantizationOf(graph, node))];
    return chain && output && lowering.write(chain, output);
  });
}

/** The products that `names` lists, of floats and quantized weights, become hybrid nodes with a bias. */
export function lowerHybrids(graph: Graph, names: Set<string>): void {
  for (const node of graph.sorted()) {
    const found = names.has(node.name) ? chainFrom(graph, node) : undefined;
    const stored = found && weightsOf(graph, found.chain.product);
    if (!stored) continue;
    const {chain, end} = found;
    const {levels, ...quantization} = withGains(stored, chain.gains);
    const kernel = (): IntegerKernel => ({levels: graph.int8s(levels, chain.product.shape), ...quantization});
    graph.replace(end, () => addHybridProduct(graph, chain, kernel(), chain.product.x, y => y));
  }
  graph.prune();
}
