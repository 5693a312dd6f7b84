import type {Graph} from '../graph.js';
import {Grids} from '../grids.js';
import {productOf} from '../products.js';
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

/** The stock converter folds a kernel's fake quantization into floats. Their integers can still be read from them. */
export function recoverLevels(graph: Graph): void {
  const grids = new Grids(graph);
  for (const node of graph.sorted()) {
    const product = productOf(graph, node);
    const stored =
      product && grids.of(product.x) && product.swappedAxis === undefined && graph.constant(product.kernel);
    if (!stored) continue;
    const {shape} = product;
    const scales = new Float32Array(shape[shape.length - 1]);
    if (!scales.every((_, feature) => (scales[feature] = stepOf(stored.values, feature, scales.length) ?? 0) > 0))
      continue;
    graph.origin = node.origin;
    const levels = graph.int8s(
      Int8Array.from(stored.values, (value, i) => Math.round(value / scales[i % scales.length])),
      shape,
    );
    const quantization = {scales, zeroPoints: Int32Array.of(0), axis: shape.length - 1, min: -127, max: 127};
    const kernel = graph.add('Reshape', [
      addUniform(graph, 'UniformDequantize', [levels], [quantization]),
      graph.ints(stored.shape),
    ]);
    graph.origin = '';
    graph.redirect([node], product.kernel, kernel);
    graph.shapes.set(kernel, stored.shape);
  }
}
