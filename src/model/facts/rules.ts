// What follows for a node's result from what is known of its operands.
import {sliceAxis, WHOLE_AXIS} from '../../../kernels/program/plan_moves.js';
import type {AxisSlice, Step} from '../../../kernels/program/steps.js';
import {INT32_MAX} from '../../../kernels/shared/checks.js';
import {MATRIX_OPS} from '../float_products.js';
import {ELEMENT_WISE} from '../functions.js';
import type {Graph} from '../graph.js';
import {axisSlicesOf, isWhole, moveOf} from '../moves.js';
import type {Node} from '../node.js';
import {
  areEqual,
  broadcastSizes,
  fixed,
  numberOf,
  numbersOf,
  productOfSizes,
  quotientOf,
  type Size,
  type Sizes,
} from './sizes.js';

export interface Fact {
  shape?: Sizes;
  /** The values of a short list of integers, or of one. */
  list?: Sizes;
  isFloat?: boolean;
}

const KEEPS_SHAPE =
  /^(Identity|StopGradient|(Log)?Softmax|Cumsum|ReverseV2|(Zeros|Ones)Like|FakeQuant\w*[sl]|Uniform(De|Re)?quantize)$/i;
const REDUCES = /^(Mean|Sum|Max|Min|Prod|All|Any)$/;
const KEEPS_BATCH = /Conv2D$|Conv2dNative$|Convolution|^(Max|Avg)Pool$|^Resize/;

function sum(a?: Size, b?: Size): Size | undefined {
  const total = numberOf(a)! + numberOf(b)!;
  return Number.isNaN(total) ? undefined : fixed(total);
}

/** The places that a slice takes of an axis of this size. */
function placesIn(slice: AxisSlice, size: number): number[] | undefined {
  if (slice.drop && !(slice.begin! >= -size && slice.begin! < size)) return undefined;
  const [first, count] = sliceAxis('', slice, size);
  return Array.from({length: count}, (_, i) => first + i * slice.stride);
}

function slicedSize(slice: AxisSlice, size?: Size): Size | undefined {
  if (isWhole(slice)) return size;
  const number = numberOf(size);
  return number === undefined || slice.stride === 0 ? undefined : fixed(sliceAxis('', slice, number)[1]);
}

function slicedShape(x: Sizes, slices: (AxisSlice | null)[]): Sizes {
  const rest = [...x];
  const sizeOf = (slice: AxisSlice, size?: Size): Sizes => (slice.drop ? [] : [slicedSize(slice, size)]);
  return [...slices.flatMap(slice => (slice ? sizeOf(slice, rest.shift()) : [fixed(1)])), ...rest];
}

/** An end that is open is taken as no end, and then noted. */
function stridedShape(node: Node, x: Sizes, [begins, ends, strides]: (Sizes | undefined)[]): Sizes | undefined {
  const stops = ends?.map(size => numberOf(size) ?? INT32_MAX);
  const slices = axisSlicesOf(node, [numbersOf(begins), stops, numbersOf(strides)], x.length);
  const shape = slices && slicedShape(x, slices);
  if (!shape || numbersOf(ends)) return shape;
  const isPlain = shape.length === x.length && !node.number('ellipsis_mask');
  const sizeOn = (size: Size | undefined, axis: number): Size | undefined => {
    const slice = slices[axis];
    if (slice?.end !== INT32_MAX) return size;
    const isCut = !slice.begin && slice.stride === 1 && numberOf(x[axis])! > 1 && ends![axis]?.factor === 1;
    return isCut ? {...fixed(NaN), cutTo: ends![axis]} : undefined;
  };
  return isPlain && !slices.includes(null) ? shape.map(sizeOn) : undefined;
}

/** A shape with the axes that a list counts, perhaps from the end, changed or left out. */
function withAxes(shape: Sizes, axes: number[], ...others: Sizes): Sizes {
  return shape.flatMap((size, axis) => (axes.includes(axis) || axes.includes(axis - shape.length) ? others : [size]));
}

function withNewAxis(shape: Sizes, axis: number, size: number): Sizes {
  const place = axis < 0 ? axis + shape.length + 1 : axis;
  return [...shape.slice(0, place), fixed(size), ...shape.slice(place)];
}

function movedShape(step: Step, x: Sizes, parts: Fact[]): Sizes | undefined {
  switch (step.op) {
    case 'expand':
      return withNewAxis(x, step.axis, 1);
    case 'squeeze':
      return step.axes.length > 0 ? withAxes(x, step.axes) : undefined;
    case 'transpose':
      return step.order.map(axis => x[axis]);
    case 'slice':
      return slicedShape(x, step.axes);
    case 'concatenate':
      return withAxes(x, [step.axis], parts.map(({shape}) => shape?.slice(step.axis)[0]).reduce(sum));
    default:
      return undefined;
  }
}

/** Nothing for an op that has no rule. Each of those that have one gives floats only from floats. */
export function shapeRule(graph: Graph, node: Node, operands: Fact[]): {shape?: Sizes} | undefined {
  const [{shape: x, list: first} = {}, {shape: y, list: second} = {}] = operands as (Fact | undefined)[];
  const {op, inputs} = node;
  const axes = numbersOf(second);
  if (KEEPS_SHAPE.test(op)) return {shape: x};
  if (node.is(...ELEMENT_WISE))
    return {shape: node.is('BiasAdd') ? x : broadcastSizes(operands.map(({shape}) => shape))};
  if (REDUCES.test(op)) return {shape: x && axes && withAxes(x, axes, ...(node.flag('keep_dims') ? [fixed(1)] : []))};
  if (KEEPS_BATCH.test(op)) return {shape: x?.map((size, axis) => (axis === 0 ? size : undefined))};
  if (node.is(...MATRIX_OPS) || op.includes('QuantizedDot')) {
    const stack = broadcastSizes([x?.slice(0, -2), y?.slice(0, -2)]);
    const rows = x?.[x.length - (node.flag('transpose_a') || node.flag('adj_x') ? 1 : 2)];
    const columns = y?.[y.length - (node.flag('transpose_b') || node.flag('adj_y') ? 2 : 1)];
    return {shape: stack && [...stack, rows, columns]};
  }
  switch (op) {
    case 'StridedSlice':
      return {
        shape:
          x &&
          stridedShape(
            node,
            x,
            operands.slice(1).map(({list}) => list),
          ),
      };
    case 'Range':
      return {shape: [`${numbersOf(first)} ${numbersOf(operands[2].list)}` === '0 1' ? second?.[0] : undefined]};
    case 'Fill':
      return {shape: first};
    case 'BroadcastTo':
      return {shape: second};
    case 'Tile':
      return {shape: x?.map((size, axis) => productOfSizes([size, second?.[axis]]))};
    case 'Pack':
      return {shape: x && withNewAxis(x, node.number('axis'), inputs.length)};
    case 'Unpack':
      return {shape: x && withAxes(x, [node.number('axis')])};
    case 'Split': {
      const axis = numberOf(first?.[0]);
      const part = quotientOf(y?.slice(axis)[0], fixed(node.number('num_split', 1)));
      return {shape: axis === undefined ? undefined : y && withAxes(y, [axis], part)};
    }
    case 'GatherV2': {
      const axis = node.number('batch_dims') ? undefined : graph.list(inputs[2])?.[0];
      return {shape: axis === undefined ? undefined : x && y && withAxes(x, [axis], ...y)};
    }
    case 'Reshape': {
      const given = second?.filter(size => numberOf(size) !== -1);
      const rest = x && given && quotientOf(productOfSizes(x), productOfSizes(given));
      return {shape: second?.map(size => (numberOf(size) === -1 ? rest : size))};
    }
  }
  const move = moveOf(graph, node);
  if (!move) return node.is('Slice') ? {} : undefined;
  return {shape: x && move.step && movedShape(move.step, x, operands.slice(0, move.operands.length))};
}

/** Follows the arithmetic that exporters do on lists of sizes. */
export function listRule(graph: Graph, node: Node, operands: Fact[]): Sizes | undefined {
  const lists = operands.map(({list}) => list);
  if (lists.length === 0 || !lists.every(list => list !== undefined)) return undefined;
  const [a, b] = lists;
  const pairwise = (join: (left?: Size, right?: Size) => Size | undefined): Sizes =>
    Array.from(a.length === 1 ? b : a, (_, i) => join(a[i % a.length], b[i % b.length]));
  switch (node.op) {
    case 'Identity':
    case 'Reshape':
    case 'ExpandDims':
    case 'Squeeze':
      return a;
    case 'Cast':
      return node.attr.DstT?.type === 'DT_INT32' ? a : undefined;
    case 'Pack':
      return lists.flat();
    case 'ConcatV2':
      return lists.slice(0, -1).flat();
    case 'Prod':
      return b.length === 0 ? a : [productOfSizes(a)];
    case 'Max':
      return b.length === 0 ? a : undefined;
    case 'Range':
      // TensorFlow spells "all axes" so, even for a scalar.
      return areEqual(a[0], b[0]) ? [] : undefined;
    case 'Mul':
      return pairwise((...both) => productOfSizes(both));
    case 'FloorDiv':
      return pairwise(quotientOf);
    case 'AddV2':
      return pairwise(sum);
    case 'GatherV2':
      return b.map(index => a[numberOf(index)!]);
    case 'BroadcastArgs':
      return broadcastSizes(lists);
  }
  const step = moveOf(graph, node)?.step;
  return step?.op === 'slice' ? placesIn(step.axes[0] ?? WHOLE_AXIS, a.length)?.map(place => a[place]) : undefined;
}
