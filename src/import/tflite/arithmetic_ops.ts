// Arithmetic, casts and reductions, where TensorFlow Lite's rules are not TensorFlow's.
import type {Ref} from '../../model/node.js';
import {WIDTHS} from './tensors.js';
import {wrapped} from './on_levels.js';
import {type OpUse, type Translation, Unsupported} from './op_use.js';
import {computedTypeOf} from './values.js';

/** A shape has no more sizes than the largest rank. */
const MOST_SIZES = 8;

/** Towards zero, where tfjs has only the floor. */
function integerQuotient(use: OpUse, a: Ref, b: Ref): Ref {
  const {write, graph} = use;
  const signOf = (x: Ref): Ref =>
    write('Maximum', write('Minimum', x, graph.operandInts([1], [])), graph.operandInts([-1], []));
  const size = use.emit('FloorDiv', [use.emit('Abs', [a]), use.emit('Abs', [b])]);
  return write('Mul', size, write('Mul', signOf(a), signOf(b)));
}

function withActivation(op: string): Translation {
  return use => {
    // Without scales, the kernels for bytes give zeros.
    if (use.isInteger() && WIDTHS[use.tensor(0).type] === 1 && op === 'Mul')
      throw new Unsupported('of bytes with no scale');
    const [a, b] = use.inputs(2);
    return use.activated(op === 'RealDiv' && use.isInteger() ? integerQuotient(use, a, b) : use.emit(op, [a, b]), 0);
  };
}

function wrapping(op: string, operands: number): Translation {
  return use => wrapped(use.graph, use.emit(op, use.inputs(operands)), use.operator.outputs[0]);
}

function cast(use: OpUse): Ref {
  const from = use.tensor(0);
  const to = use.operator.outputs[0];
  // The converter writes these where only a recorded shape changes.
  if (from.type === to.type) return use.emit('Identity', use.inputs(1));
  if (to.type === 'float16') throw new Unsupported('to float16');
  const types = {SrcT: {type: computedTypeOf(from)}, DstT: {type: computedTypeOf(to)}};
  return wrapped(use.graph, use.emit('Cast', use.inputs(1), types), to);
}

/** A reduction may name an axis twice, even from both ends. */
function distinctAxes(use: OpUse): Ref {
  const {graph, write} = use;
  const [x, given] = use.inputs(2);
  const axes = graph.list(given);
  const rank = use.tensor(0).shape?.length;
  if (!axes) return given;
  const distinct = [...new Set(axes.map(axis => (axis < 0 && rank ? axis + rank : axis)))];
  const mayRepeat = distinct.some(axis => axis < 0) && distinct.some(axis => axis >= 0);
  if (mayRepeat) return write('Unique', write('FloorMod', given, write('Rank', x)));
  return distinct.length < axes.length ? graph.ints(distinct) : given;
}

function reduction(op: string): Translation {
  return use => use.emit(op, [use.input(), distinctAxes(use)], {keep_dims: use.flag(0)});
}

function mean(use: OpUse): Ref {
  if (!use.isInteger()) return reduction('Mean')(use) as Ref;
  const sums = reduction('Sum')(use) as Ref;
  const count = use.emit('FloorDiv', [use.write('Size', use.input()), use.write('Size', sums)]);
  return integerQuotient(use, sums, count);
}

/** The converter writes this to multiply some of a shape's sizes, where an einsum has open ones. */
function segmentProducts(use: OpUse): Ref {
  const {graph} = use;
  const [list, segments, given] = use.inputs(3);
  const ids = graph.shapeOf(segments)?.length === 1 ? graph.list(segments) : undefined;
  const [count = 0] = graph.list(given) ?? [];
  if (!ids?.length || count < 1 || Math.max(ids.length, count) > MOST_SIZES)
    throw new Unsupported(`other than of up to ${MOST_SIZES} rows, in constant segments`);
  const rowAt = (place: number): Ref =>
    use.write('StridedSlice', list, ...[place, place + 1, 1].map(bound => graph.ints([bound])));
  const products = Array.from({length: count}, (_, segment) => {
    const rows = ids.flatMap((id, place) => (id === segment ? [rowAt(place)] : []));
    return rows.length > 0
      ? rows.reduce((product, row) => use.emit('Mul', [product, row]))
      : use.emit('OnesLike', [rowAt(0)]);
  });
  return use.emit('ConcatV2', [...products, graph.ints([0], [])], {N: count});
}

export const ARITHMETIC: Record<string, Translation> = {
  ADD: withActivation('AddV2'),
  SUB: withActivation('Sub'),
  MUL: withActivation('Mul'),
  DIV: withActivation('RealDiv'),
  ADD_N: use => use.inputs().reduce((total, x) => use.emit('AddV2', [total, x])),
  NEG: wrapping('Neg', 1),
  FLOOR_DIV: wrapping('FloorDiv', 2),
  CAST: cast,
  MEAN: mean,
  SUM: reduction('Sum'),
  REDUCE_MAX: reduction('Max'),
  REDUCE_MIN: reduction('Min'),
  REDUCE_PROD: reduction('Prod'),
  UNSORTED_SEGMENT_PROD: segmentProducts,
  REDUCE_ANY: reduction('Any'),
  REDUCE_ALL: reduction('All'),
};
