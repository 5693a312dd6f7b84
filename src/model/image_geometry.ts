// Reads the geometry of TensorFlow's image ops.
import {LARGEST_DENOMINATOR} from '../../kernels/program/read_steps.js';
import type {StepFields} from '../../kernels/program/steps.js';
import {greatestDivisor} from '../../kernels/shared/window.js';
import type {Graph} from './graph.js';
import type {Node, Ref} from './node.js';

export type PoolWindow = Omit<StepFields['pool'], 'mean'>;
export type Resize = Omit<StepFields['resize'], 'bilinear'>;

export function onImageAxes(pair: readonly number[]): number[] {
  return [1, ...pair, 1];
}

/** The height and width in an attribute of four, if the op is channels last and leaves the other axes alone. */
export function imagePair(node: Node, name: string): number[] | undefined {
  const values = node.integers(name, [1, 1, 1, 1]);
  const isPlain = values.length === 4 && values[0] === 1 && values[3] === 1;
  return isPlain && node.text('data_format', 'NHWC').toUpperCase() === 'NHWC' ? values.slice(1, 3) : undefined;
}

export function windowOf(node: Node, window = imagePair(node, 'ksize')): PoolWindow | undefined {
  const strides = imagePair(node, 'strides');
  const padding = node.text('padding').toLowerCase();
  return window && strides && (padding === 'same' || padding === 'valid') ? {window, strides, padding} : undefined;
}

/** The height and width of `x`, times `factors`, as Keras spells it. */
export function addScaledSize(graph: Graph, x: Ref, factors: number[]): Ref {
  const bounds = [1, 3, 1].map(bound => graph.ints([bound]));
  return graph.add('Mul', [graph.add('StridedSlice', [graph.add('Shape', [x]), ...bounds]), graph.ints(factors)]);
}

function factorsOf(graph: Graph, size: Ref, x: Ref): number[] | undefined {
  const product = graph.producer(size, 'Mul');
  const slice = product && graph.producer(product.inputs[0], 'StridedSlice');
  if (!slice || graph.producer(slice.inputs[0], 'Shape')?.inputs[0] !== x) return undefined;
  const isMasked = Object.keys(slice.attr).some(name => name.endsWith('_mask') && slice.number(name) !== 0);
  const bounds = slice.inputs.slice(1).map(ref => graph.list(ref));
  return !isMasked && bounds.join() === '1,3,1' ? graph.list(product.inputs[1]) : undefined;
}

export function resizeOf(graph: Graph, node: Node): Resize | undefined {
  const [x, sizeRef] = node.inputs;
  const fixed = graph.list(sizeRef);
  const size = fixed ?? factorsOf(graph, sizeRef, x);
  const flags = {alignCorners: node.flag('align_corners'), halfPixelCenters: node.flag('half_pixel_centers')};
  return size?.length === 2 ? {size, relative: !fixed, ...flags} : undefined;
}

/** For each axis, the least number that makes all of a bilinear resize's weights whole, if it is small enough. */
export function denominatorsOf(resize: Resize, inputShape: number[] = []): number[] | undefined {
  const {size, relative, alignCorners, halfPixelCenters} = resize;
  const denominators = size.map((given, axis) => {
    const known = relative && !alignCorners ? 1 : inputShape[axis + 1];
    const outSize = relative ? known * given : given;
    const [from, to] = alignCorners && outSize > 1 ? [known - 1, outSize - 1] : [known, outSize];
    return known > 0 ? (to / greatestDivisor(from, to)) * (halfPixelCenters ? 2 : 1) : NaN;
  });
  return denominators.every(each => each <= LARGEST_DENOMINATOR) ? denominators : undefined;
}
