import {type Chain, chainBefore, chainFrom} from '../chains.js';
import type {Graph} from '../graph.js';
import {Grids} from '../grids.js';
import {addHybridProduct, addIntegerProduct, hybridShapeOf, type IntegerKernel} from '../integer_products.js';
import {arranged, kernelKeyOf, type Product} from '../float_products.js';
import {asGrid, byteOffsetOf, quantizationOf, WIDE} from '../quantization.js';
import {storedKernelOf} from '../stored_kernels.js';
import {decodeLevels} from '../weights.js';

/** A kernel's integers, with a scale and a zero point for each feature. */
interface Weights {
  levels: Int8Array;
  scales: number[];
  zeroPoints: number[];
}

function weightsOf(graph: Graph, product: Product): Weights | undefined {
  const stored = storedKernelOf(graph, product);
  const offset = stored && byteOffsetOf(stored.quantization);
  const levels = offset === undefined ? undefined : decodeLevels(graph.weight(stored!.levels)!, offset);
  if (!levels) return undefined;
  const zeroPoints = stored!.zeroPoints.map(zeroPoint => zeroPoint - offset!);
  return {levels: arranged(levels, product), scales: stored!.scales, zeroPoints};
}

/** -128 has no opposite, so where it occurs the levels are mirrored about -1/2. */
function withSigns({levels, scales, zeroPoints}: Weights, gains: number[]): Weights {
  if (!gains.some(gain => gain < 0)) return {levels, scales, zeroPoints};
  const mirror = levels.includes(-128) || zeroPoints.includes(-128) ? -1 : 0;
  const signed = (level: number, i: number): number => (gains[i % gains.length] < 0 ? mirror - level : level);
  return {levels: levels.map(signed), scales, zeroPoints: zeroPoints.map(signed)};
}

/** The integer kernels of a graph's products. One that several share is stored once. */
class IntegerKernels {
  private readonly stored = new Map<string, IntegerKernel | undefined>();

  constructor(private readonly graph: Graph) {}

  /** A gain changes a channel's scale and sign alone, so the integers stay those that were trained. */
  of({product, gains}: Chain, shape = product.shape): IntegerKernel | undefined {
    const key = `${kernelKeyOf(product)} ${shape} ${gains.some(gain => gain < 0) && gains.map(gain => Number(gain < 0))}`;
    if (!this.stored.has(key)) {
      const trained = weightsOf(this.graph, product);
      const signed = trained && withSigns(trained, gains);
      this.stored.set(key, signed && {...signed, levels: this.graph.int8s(signed.levels, shape)});
    }
    const kernel = this.stored.get(key);
    const scaled = (scale: number, feature: number): number =>
      Math.max(Math.fround(scale * Math.abs(gains[feature])), 1e-30);
    return kernel && {...kernel, scales: new Float64Array(kernel.scales).map(scaled)};
  }
}

/**
 * A product of values on a grid and quantized weights, with its bias and batch normalization, becomes two
 * integer nodes if its result is quantized.
 */
export function lowerProducts(graph: Graph): void {
  const grids = new Grids(graph);
  const kernels = new IntegerKernels(graph);
  graph.rewrite(node => {
    if (!node.is('UniformQuantize') || !graph.hasSoleReader(node.inputs[0])) return undefined;
    const chain = chainBefore(graph, node.inputs[0]);
    const output = asGrid(quantizationOf(graph, node));
    if (!chain || !output || chain.product.node.flag(WIDE)) return undefined;
    const input = grids.of(chain.product.x);
    const kernel = input && kernels.of(chain);
    return kernel && addIntegerProduct(graph, chain, kernel, grids.levelsOf(chain.product.x), input, output);
  });
}

/** The products that `names` lists, of floats and quantized weights, become hybrid nodes with a bias. */
export function lowerHybrids(graph: Graph, names: Set<string>): void {
  const kernels = new IntegerKernels(graph);
  for (const node of graph.sorted()) {
    const found = names.has(node.name) && chainFrom(graph, node);
    if (!found) continue;
    const {chain, end} = found;
    graph.replace(end, () => {
      const kernel = kernels.of(chain, hybridShapeOf(chain.product));
      return kernel && addHybridProduct(graph, chain, kernel, chain.product.x, y => y);
    });
  }
  graph.prune();
}
