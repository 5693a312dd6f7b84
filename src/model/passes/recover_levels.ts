import type {Graph} from '../graph.js';
import {Grids} from '../grids.js';
import type {Ref} from '../node.js';
import {kernelKeyOf, type Product, productOf} from '../float_products.js';
import {addUniform} from '../quantization.js';

/** How far from a level a weight may be, after float32 has rounded it once or twice. */
const TOLERANCE = 1e-3;

/** The finest step of which one feature's weights are all multiples, of at most 127. */
function stepOf(values: Float32Array | Int32Array, feature: number, features: number): number | undefined {
  let largest = 0;
  for (let i = feature; i < values.length; i += features) largest = Math.max(largest, Math.abs(values[i]));
  if (largest === 0) return 1;
  for (let top = 127; top > 0; top--) {
    const step = largest / top;
    let i = feature;
    while (i < values.length && Math.abs(values[i] / step - Math.round(values[i] / step)) < TOLERANCE) i += features;
    if (i >= values.length) return step;
  }
  return undefined;
}

function addLevels(graph: Graph, product: Product): Ref | undefined {
  const stored = graph.constant(product.kernel);
  if (!stored) return undefined;
  const {shape} = product;
  const scales = new Float32Array(shape[shape.length - 1]);
  for (let feature = 0; feature < scales.length; feature++) {
    scales[feature] = stepOf(stored.values, feature, scales.length) ?? 0;
    if (scales[feature] === 0) return undefined;
  }
  const levels = Int8Array.from(stored.values, (value, i) => Math.round(value / scales[i % scales.length]));
  const quantization = {scales, zeroPoints: Int32Array.of(0), axis: shape.length - 1, min: -127, max: 127};
  const floats = addUniform(graph, 'UniformDequantize', [graph.int8s(levels, shape)], [quantization]);
  return graph.add('Reshape', [floats, graph.ints(stored.shape)]);
}

/** The stock converter folds a kernel's fake quantization into floats. Their integers can still be read from them. */
export function recoverLevels(graph: Graph): void {
  const grids = new Grids(graph);
  const recovered = new Map<string, Ref | undefined>();
  for (const node of graph.sorted()) {
    const product = productOf(graph, node);
    if (!product || !grids.has(product.x) || product.swappedAxis !== undefined) continue;
    const key = kernelKeyOf(product);
    graph.origin = node.origin;
    if (!recovered.has(key)) recovered.set(key, addLevels(graph, product));
    graph.origin = '';
    const kernel = recovered.get(key);
    if (!kernel) continue;
    graph.shapes.set(kernel, graph.shapeOf(product.kernel)!);
    graph.redirect([node], product.kernel, kernel);
  }
}
