// MediaPipe's custom ops. Their options are a C struct of 32-bit integers.
import {onImageAxes} from '../../model/image_geometry.js';
import type {Ref} from '../../model/node.js';
import {type OpUse, type Translation, Unsupported} from './op_use.js';
import {kernelOf, shapeFrom} from './weighted_ops.js';

const SAME = 1;

/** Each place of a window takes some nodes. */
const MOST_TAPS = 64;

/** The first `count` fields. The padding comes first, and the sizes next, each width before its height. */
function fieldsOf(use: OpUse, count: number): number[] {
  const {buffer, byteOffset, length} = use.operator.customOptions;
  if (length < 4 * count) use.malformed('lacks its options');
  const fields = Array.from({length: count}, (_, i) => new DataView(buffer).getInt32(byteOffset + 4 * i, true));
  return fields.slice(0, 5).every(field => field >= 1 && field <= 2 ** 16)
    ? fields
    : use.malformed(`has the options ${fields}`);
}

/** The height, width and channels of an image. */
function sizesOf(use: OpUse): number[] {
  const sizes = use.shape(0, 4).slice(1);
  if (use.operator.inputs.some(tensor => !tensor?.type.startsWith('float'))) throw new Unsupported('of integers');
  if (sizes.includes(-1)) throw new Unsupported('of an image with an open size');
  return sizes;
}

function transposedConvolution(use: OpUse): Ref {
  const {graph} = use;
  const [padding, across, down] = fieldsOf(use, 3);
  const sizes = sizesOf(use);
  const [features, ...taps] = use.shape(1, 4);
  const strides = [down, across];
  const [batch] = use.shape(0, 4);
  const [, ...recorded] = use.operator.outputs[0].shape ?? [];
  // With padding, several sizes would fit the input.
  const outSizes = strides.map((stride, i) => {
    if (padding !== SAME) return stride * (sizes[i] - 1) + taps[i];
    return Math.ceil(recorded[i] / stride) === sizes[i] ? recorded[i] : stride * sizes[i];
  });
  const rest = [...outSizes, features];
  const shape = shapeFrom(use, batch > 0 ? [batch] : use.sizes(use.input(), 0, 1), rest);
  const attributes = {
    padding: padding === SAME ? 'SAME' : 'VALID',
    strides: onImageAxes(strides),
    dilations: [1, 1, 1, 1],
  };
  const inputs = [shape, kernelOf(use, use.tensor(0), [1, 2, 0, 3]), use.input()];
  const sums = use.emit('Conv2DBackpropInput', inputs, {...attributes, data_format: 'NHWC'});
  graph.shapes.set(sums, [batch, ...rest]);
  return graph.add('BiasAdd', [sums, use.input(2)]);
}

/** The height and width of windows that lie side by side. */
function tileOf(use: OpUse): number[] {
  const [, across, down, width, height, activation] = fieldsOf(use, 6);
  if (across !== width || down !== height || width * height > MOST_TAPS || activation !== 0)
    throw new Unsupported(
      `with an activation, or other than in windows of up to ${MOST_TAPS} values that tile the image`,
    );
  return [height, width];
}

/** Swaps the middle axes of a value in the shape `from`, and gives it the shape `to`. Both leave out the first size. */
function regrouped({graph, write}: OpUse, x: Ref, from: number[], to: number[]): Ref {
  const swapped = write('Transpose', write('Reshape', x, graph.ints([-1, ...from])), graph.ints([0, 2, 1, 3]));
  return write('Reshape', swapped, graph.ints([-1, ...to]));
}

/** The second result is the place of each window's first maximum, as a float that is a tenth above it. */
function poolWithPlaces(use: OpUse): Ref[] {
  const {graph, write} = use;
  const [height, width, channels] = sizesOf(use);
  const tile = tileOf(use);
  const [rows, columns] = [height, width].map((size, i) => size / tile[i]);
  if (rows % 1 !== 0 || columns % 1 !== 0) throw new Unsupported('in windows that do not tile the image');
  const window = onImageAxes(tile);
  const highest = use.emit('MaxPool', use.inputs(1), {
    ksize: window,
    strides: window,
    padding: 'VALID',
    data_format: 'NHWC',
  });
  const taps = tile[0] * tile[1];
  const byTap = regrouped(use, use.input(), [tile[0], columns, tile[1] * channels], [rows, columns, taps * channels]);
  let places = graph.scalar(0.1);
  for (let tap = taps - 1; tap >= 0; tap--) {
    const own = write('Slice', byTap, graph.ints([0, 0, 0, tap * channels]), graph.ints([-1, -1, -1, channels]));
    places = write('SelectV2', write('GreaterEqual', own, highest), tap + 0.1, places);
  }
  return [highest, places];
}

function unpool(use: OpUse): Ref {
  const {graph, write} = use;
  const [rows, columns, channels] = sizesOf(use);
  const [height, width] = tileOf(use);
  const places = write('Floor', use.input(1));
  const taps = Array.from({length: height * width}, (_, tap) =>
    write('SelectV2', write('Equal', places, tap), use.input(), 0),
  );
  const byTap = graph.add('ConcatV2', [...taps, graph.ints([3], [])], {N: taps.length});
  return regrouped(use, byTap, [columns, height, width * channels], [rows * height, columns * width, channels]);
}

export const MEDIAPIPE: Record<string, Translation> = {
  'custom Convolution2DTransposeBias': transposedConvolution,
  'custom MaxPoolingWithArgmax2D': poolWithPlaces,
  'custom MaxUnpooling2D': unpool,
};
