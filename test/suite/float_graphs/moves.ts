// Layers that move, pick or average values.
import * as tf from '@tensorflow/tfjs';
import {type FloatBuilder, fits, rankOf, shapeOf, type Value} from './builder.js';
import {activation, merge, scaling} from './elements.js';

/** Counted from either end. */
function anyAxis(b: FloatBuilder, x: Value) {
  return b.int(-rankOf(x), rankOf(x) - 1);
}

function transposed(b: FloatBuilder, x: Value, order: number[]) {
  return b.op('Transpose', [x, b.ints(order)]);
}

export function transpose(b: FloatBuilder, x: Value) {
  return transposed(b, x, b.shuffled([...shapeOf(x).keys()]));
}

export function pad(b: FloatBuilder, x: Value) {
  const amounts = shapeOf(x).flatMap((_, axis) => (axis > 0 && b.chance(0.6) ? [b.int(0, 2), b.int(0, 2)] : [0, 0]));
  const table = b.ints(amounts, [rankOf(x), 2]);
  return b.chance(0.7) ? b.op('Pad', [x, table]) : b.op('PadV2', [x, table, b.filled(b.pick(0, 0.5, -1))]);
}

export function concatenate(b: FloatBuilder, x: Value) {
  const other = b.pick(x, b.pick(...b.values), activation(b, x));
  return b.op('ConcatV2', [...b.shuffled([x, other]), b.ints(anyAxis(b, x))], {N: 2});
}

/** Some layers between a transpose and its inverse, as models from channels-first frameworks have them. */
export function channelsFirst(b: FloatBuilder, x: Value) {
  fits(rankOf(x) === 4);
  let y = transposed(b, x, [0, 3, 1, 2]);
  b.values.push(y);
  for (let count = b.int(1, 3); count > 0; count--)
    y = b.offer(b.pick(scaling, activation, merge, pad, concatenate)(b, y));
  return transposed(b, y, [0, 2, 3, 1]);
}

export function split(b: FloatBuilder, x: Value) {
  const axis = anyAxis(b, x);
  const axisValue = b.ints(axis);
  let parts: Value[];
  if (b.chance(0.5)) {
    parts = b.computed('Split', [axisValue, x], {num_split: 2}, (_, whole) => tf.split(whole, 2, axis));
  } else {
    const sizes = b.shuffled([-1, b.int(1, 4), ...b.pick([], [], [1], [0])]);
    const resolved = (whole: tf.Tensor) =>
      sizes.map(size => (size < 0 ? whole.shape.at(axis) - sizes.reduce((sum, each) => sum + each, 1) : size));
    fits(x.at.every(({shape}) => shape.at(axis) > 5));
    parts = b.computed('SplitV', [x, b.ints(sizes), axisValue], {num_split: sizes.length}, whole =>
      tf.split(whole, resolved(whole), axis),
    );
  }
  const filled = b.shuffled(parts.filter(({at}) => at[0].values.length > 0));
  b.values.push(filled[1]);
  return b.pick(
    () => filled[0],
    () => b.op('ConcatV2', [...filled, axisValue], {N: filled.length}),
    () => b.op('Mul', [filled[0], b.op('Sigmoid', [filled[1]])]),
  )();
}

export function slice(b: FloatBuilder, x: Value) {
  const axes = shapeOf(x);
  if (b.chance(0.3)) {
    const [begins, sizes] = [axes.map((_, axis) => (axis ? b.int(0, 1) : 0)), axes.map(() => b.pick(-1, -1, -1, 2))];
    return b.op('Slice', [x, b.ints(begins), b.ints(sizes)]);
  }
  const kind = b.pick('step', 'drop', 'ellipsis');
  if (kind === 'ellipsis') {
    const bounds = [
      [0, b.int(0, 2)],
      [0, b.pick(-1, 4, 100)],
      [1, 1],
    ].map(list => b.ints(list));
    return b.op('StridedSlice', [x, ...bounds], {ellipsis_mask: 1});
  }
  const axis = b.int(0, axes.length - 1);
  const only = (value: number, other: number) => b.ints(axes.map((_, i) => (i === axis ? value : other)));
  const others = (2 ** axes.length - 1) & ~(1 << axis);
  const masks = {begin_mask: others, end_mask: others, shrink_axis_mask: kind === 'drop' ? 1 << axis : 0};
  const [begin, end, stride] =
    kind === 'drop' ? b.pick([0, 1, 1], [-1, 0, 1]) : [b.pick(0, 1, -4), b.pick(-1, 5, 99), b.int(1, 2)];
  return b.op('StridedSlice', [x, only(begin, 0), only(end, 0), only(stride, 1)], masks);
}

export function reshape(b: FloatBuilder, x: Value) {
  const last = shapeOf(x).at(-1);
  return b.pick(
    () => b.op('Reshape', [x, b.ints([-1, last])]),
    () => b.op('Reshape', [x, b.ints([-1, 2, last / 2])]),
    () => b.op('Reshape', [x, b.packed([b.sizeOf(x, 0), -1, b.pick(last, 8, 16)])]),
    () => b.op('Reshape', [x, b.packed([b.sizeOf(x, 0), 1, b.pick(4, 8, 16), -1])]),
    () => b.op('Reshape', [x, b.packed([b.sizeOf(x, 0), -1])]),
    () => b.op('Reshape', [x, b.packed([-1, b.sizeOf(x, rankOf(x) - 1), b.sizeOf(x, 1)])]),
    () => b.op('ExpandDims', [x, b.ints(anyAxis(b, x))]),
    () => b.op('Squeeze', [x], {squeeze_dims: [shapeOf(x).indexOf(1)]}),
    () => b.op('Squeeze', [x]),
  )();
}

export function pool(b: FloatBuilder, x: Value) {
  fits(rankOf(x) === 4);
  const window = {ksize: [1, b.int(1, 3), b.int(2, 3), 1], strides: [1, b.int(1, 2), b.int(1, 2), 1]};
  return b.op(b.pick('MaxPool', 'AvgPool'), [x], {...window, padding: b.pick('SAME', 'VALID')});
}

export function reduce(b: FloatBuilder, x: Value) {
  fits(rankOf(x) > 2);
  const axes = b.pick([1, 2], [1], [-1], [-2], [anyAxis(b, x)]);
  return b.op(b.pick('Mean', 'Mean', 'Max'), [x, b.ints(axes)], {keep_dims: b.chance(0.5)});
}

export function resize(b: FloatBuilder, x: Value) {
  fits(rankOf(x) === 4);
  const own = () => b.op('StridedSlice', [b.op('Shape', [x]), b.ints([1]), b.ints([3]), b.ints([1])]);
  const size = b.chance(0.5) ? b.ints([b.int(2, 12), b.int(2, 12)]) : b.op('Mul', [own(), b.ints([2, b.int(1, 2)])]);
  // Where a nearest pixel is a tie, the backends differ.
  const op = b.pick('ResizeBilinear', 'ResizeBilinear', 'ResizeNearestNeighbor');
  return b.op(
    op,
    [x, size],
    op === 'ResizeBilinear' ? b.pick({}, {align_corners: true}, {half_pixel_centers: true}) : {},
  );
}

export function shuffle(b: FloatBuilder, x: Value) {
  return b.op(b.pick('SpaceToDepth', 'DepthToSpace'), [x], {block_size: 2, data_format: 'NHWC'});
}
