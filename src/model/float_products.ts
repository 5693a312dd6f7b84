// Reads float convolutions and matrix products.
import type {Convolution} from '../../kernels/program/steps.js';
import {sizeOf} from '../../kernels/shared/kernel_spec.js';
import type {Padding} from '../../kernels/shared/window.js';
import type {Graph} from './graph.js';
import type {Node, Ref} from './node.js';
import {imagePair} from './image_geometry.js';
import {linearSizesOf} from './linear_sizes.js';

/** A product with its kernel seen as [...window, inputs of a group, features]. */
export interface Product extends Omit<Convolution, 'weights' | 'weightZeroPoints'> {
  node: Node;
  x: Ref;
  kernel: Ref;
  /** The stored kernel's axis of features, if it is not the last. It then comes just before that of the inputs. */
  swappedAxis?: number;
}

function paddingOf(node: Node): Padding[] | undefined {
  const padding = node.text('padding').toLowerCase();
  if (padding === 'same' || padding === 'valid') return [padding, padding];
  const amounts = node.integers('explicit_paddings');
  return amounts.length === 8 ? [2, 4].map(first => [amounts[first], amounts[first + 1]]) : undefined;
}

function matrixProduct(graph: Graph, node: Node, stored: number[]): Product | undefined {
  const [x, kernel] = node.inputs;
  const rank = node.is('MatMul') ? 2 : (graph.shapeOf(x)?.length ?? 0);
  const isOneMatrix = stored.length >= 2 && stored.length <= rank && sizeOf(stored.slice(0, -2)) === 1;
  if (!isOneMatrix || rank > 4 || node.flag('transpose_a') || node.flag('adj_x')) return undefined;
  const isSwapped = node.flag('transpose_b') || node.flag('adj_y');
  // On a sequence or an image it is a convolution with a window of 1.
  const ones = new Array<number>(rank - 2).fill(1);
  const shape = [...ones, ...(isSwapped ? stored.slice(-2).reverse() : stored.slice(-2))];
  const window = {strides: ones, rates: ones, spreads: ones, padding: ones.map((): Padding => 'valid')};
  return {node, x, kernel, shape, groups: 1, ...window, ...(isSwapped && {swappedAxis: stored.length - 2})};
}

/** As a convolution of the spread input with the reflected kernel. An open size must grow with the input's. */
function transposedConvolution(
  graph: Graph,
  node: Node,
  [height, width, features, inputs]: number[],
): Product | undefined {
  const [sizes, kernel, x] = node.inputs;
  const spreads = imagePair(node, 'strides');
  const given = paddingOf(node);
  const from = graph.shapeOf(x) ?? [];
  const to = graph.shapeOf(node.name) ?? [];
  if (!spreads || !given || `${imagePair(node, 'dilations')}` !== '1,1') return undefined;
  const padding = [height, width].map((taps, axis): [number, number] => {
    const spread = spreads[axis];
    const kind = given[axis];
    const natural = kind === 'same' ? spread : Math.max(taps, spread);
    const reachAtOpenSize = (): number => {
      if (node.flag(NATURAL_SIZE)) return natural;
      const size = linearSizesOf(graph, sizes, x, 4)?.[axis + 1];
      return size?.axis === axis + 1 && size.factor === spread ? size.offset + spread : NaN;
    };
    const isKnown = from[axis + 1] > 0 && to[axis + 1] > 0;
    // How far the result reaches from the last input.
    const reach = isKnown ? to[axis + 1] - (from[axis + 1] - 1) * spread : reachAtOpenSize();
    const cut = kind === 'same' ? Math.max(taps - reach, 0) >> 1 : kind === 'valid' ? 0 : kind[0];
    return [taps - 1 - cut, reach - 1 + cut];
  });
  if (!padding.flat().every(amount => amount >= 0)) return undefined;
  const shape = [height, width, inputs, features];
  return {node, x, kernel, shape, groups: 1, strides: [1, 1], rates: [1, 1], spreads, padding, swappedAxis: 2};
}

/** An attribute of ours on a transposed convolution, whose result has the size that Keras gives it. */
export const NATURAL_SIZE = '_natural_size';

export const MATRIX_OPS = ['MatMul', 'BatchMatMul', 'BatchMatMulV2'];

/** The second input of each is its kernel. */
export const PRODUCT_OPS = [...MATRIX_OPS, 'Conv2D', 'DepthwiseConv2dNative', 'Conv2DBackpropInput'];

export function productOf(graph: Graph, node: Node): Product | undefined {
  const [x, kernel] = node.inputs;
  const shape = node.is(...PRODUCT_OPS) && graph.shapeOf(kernel);
  if (!shape || shape.some(size => size < 0)) return undefined;
  if (node.is(...MATRIX_OPS)) return matrixProduct(graph, node, shape);
  if (node.is('Conv2DBackpropInput')) return transposedConvolution(graph, node, shape);
  const strides = imagePair(node, 'strides');
  const rates = imagePair(node, 'dilations');
  const padding = paddingOf(node);
  if (!strides || !rates || !padding || shape.length !== 4) return undefined;
  const common = {node, x, kernel, strides, rates, spreads: [1, 1], padding};
  const groups = (graph.shapeOf(x)?.[3] ?? 0) / shape[2];
  if (node.is('Conv2D')) return {...common, shape, groups: Number.isInteger(groups) && groups > 1 ? groups : 1};
  return {...common, shape: [shape[0], shape[1], 1, shape[2] * shape[3]], groups: shape[2]};
}

/** Equal for the products that read one kernel in one order. */
export function kernelKeyOf({kernel, shape, swappedAxis}: Product): string {
  return `${kernel} ${shape} ${swappedAxis}`;
}

/** Takes a stored kernel to the order of `product.shape`, or with `back` the other way. */
export function arranged<T extends Float32Array | Int32Array | Int8Array | Int16Array>(
  values: T,
  product: Product,
  back = false,
): T {
  if (product.swappedAxis === undefined) return values;
  const [inputs, features] = product.shape.slice(-2);
  const taps = values.length / (inputs * features);
  const result = values.slice() as T;
  for (let tap = 0, at = 0; tap < taps; tap++) {
    for (let input = 0; input < inputs; input++) {
      for (let feature = 0; feature < features; feature++, at++) {
        const stored = ((taps - 1 - tap) * features + feature) * inputs + input;
        result[back ? stored : at] = values[back ? at : stored];
      }
    }
  }
  return result;
}
