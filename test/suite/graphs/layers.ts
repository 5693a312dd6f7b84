// Each of these adds a few nodes after an image, and gives the image that they make.
import {channelsLastBytes} from '../../../src/nodes/dimension_numbers.js';
import {ACTIVATIONS, writerOf} from '../../../src/import/activations.js';
import {addUniform, dequantize, perTensor, quantize, shifted} from '../../../src/model/quantization.js';
import {addScaledSize} from '../../../src/model/image_geometry.js';
import {type Builder, type Image, sizeOf} from './builder.js';

const INT32 = {min: -(2 ** 31), max: 2 ** 31 - 1};
const CHANNELS_LAST = String.fromCharCode(...channelsLastBytes(4));

function window(b: Builder, [height, width]: number[], mayDilate = true) {
  const strides = [b.pick(1, 1, 2, 3), b.pick(1, 1, 2)];
  // Stock tfjs takes strides or rates.
  const rates = strides.map(() => (mayDilate && `${strides}` === '1,1' ? b.pick(1, 1, 2) : 1));
  const taps = [b.pick(1, 2, 3, 3, 5), b.pick(1, 2, 3, 3, 5)];
  const spans = taps.map((count, i) => (count - 1) * rates[i] + 1);
  const padding = spans[0] <= height && spans[1] <= width ? b.pick('SAME', 'VALID') : 'SAME';
  const sizes = [height, width].map((size, i) =>
    Math.ceil((padding === 'SAME' ? size : size - spans[i] + 1) / strides[i]),
  );
  return {taps, sizes, strides, rates, padding, attributes: {strides: [1, ...strides, 1], padding}};
}

const channels = (b: Builder) => b.pick(1, 3, 8, 16, 24, b.int(2, 40));

function ending(b: Builder, sums: string, shape: number[]) {
  const write = writerOf(b.graph);
  let x = write('BiasAdd', sums, b.floats(shape.slice(-1)));
  if (b.pick(0, 1)) x = write('Sub', write('Mul', x, b.floats(shape.slice(-1), -2, 2)), 0.25);
  return b.quantized(b.pick(0, 1) ? write(b.pick('Relu', 'Relu6'), x) : x, shape);
}

function convolution(b: Builder, {ref, shape}: Image) {
  const {taps, sizes, rates, attributes} = window(b, shape);
  const kernel = [...taps, shape[2], channels(b)];
  const sums = b.graph.add('Conv2D', [ref, b.floatKernel(kernel)], {...attributes, dilations: [1, ...rates, 1]});
  return ending(b, sums, [...sizes, kernel[3]]);
}

function depthwise(b: Builder, {ref, shape}: Image) {
  const {graph} = b;
  const {taps, sizes, rates, attributes} = window(b, shape);
  const times = b.pick(1, 1, 1, 2);
  const kernel = graph.add('Reshape', [
    b.floatKernel([...taps, 1, shape[2] * times]),
    graph.ints([...taps, shape[2], times]),
  ]);
  graph.shapes.set(kernel, [...taps, shape[2], times]);
  const sums = graph.add('DepthwiseConv2dNative', [ref, kernel], {...attributes, dilations: [1, ...rates, 1]});
  return ending(b, sums, [...sizes, shape[2] * times]);
}

function dense(b: Builder, {ref, shape}: Image) {
  const {graph} = b;
  const features = channels(b);
  const flat = graph.add('Reshape', [ref, graph.ints([-1, 1, sizeOf(shape)])]);
  const rows = graph.add('Squeeze', [flat], {squeeze_dims: [1]});
  const result = ending(b, graph.add('MatMul', [rows, b.floatKernel([sizeOf(shape), features])]), [features]);
  b.images.pop();
  const column = graph.add('ExpandDims', [result.ref, graph.ints([1], [])]);
  return b.keep(graph.add('ExpandDims', [column, graph.ints([-2], [])]), [1, 1, features], result.grid);
}

/** A product as TensorFlow's quantizer writes one, with a node each for its bias, clamp and requantization. */
function inTensorFlowsForm(b: Builder, op: string, x: string, grid, kernelShape: number[], attributes = {}) {
  const {graph} = b;
  const lhs = shifted(grid, b.pick(0, 0, 128));
  const kernel = b.kernel(kernelShape);
  const {scales, axis} = kernel.quantization;
  const sums = {scales: scales.map(scale => scale * lhs.scale), zeroPoints: Int32Array.of(0), axis, ...INT32};
  const quantizations = [perTensor(lhs), kernel.quantization, sums];
  let y = addUniform(graph, op, [quantize(graph, x, lhs), kernel.ref], quantizations, attributes);
  const bias = graph.ints(b.list(kernelShape.at(-1), -1, 1).map(value => value / sums.scales[0]));
  y = addUniform(graph, 'UniformQuantizedAdd', [y, bias], [sums, {...sums, axis: Math.min(axis, 0)}, sums]);
  const clip = (z: string, min: number, max: number, quantization) =>
    addUniform(graph, 'UniformQuantizedClipByValue', [z, graph.ints([min], []), graph.ints([max], [])], [quantization]);
  if (b.pick(0, 1)) y = clip(y, 0, INT32.max, sums);
  const output = b.grid();
  y = addUniform(graph, 'UniformRequantize', [y], [sums, perTensor(output)]);
  if (b.pick(0, 1)) y = clip(y, output.min + 2, output.max - 3, perTensor(output));
  return {ref: dequantize(graph, y, output), grid: output};
}

function transposed(b: Builder, {ref, shape, grid}: Image) {
  const [taps, spreads] = [0, 1].map(() => [b.int(1, 4), b.int(1, 3)]);
  const padding = taps.flatMap(count => [b.int(0, count), count - 1]);
  const groups = shape[2] % 2 === 0 ? b.pick(1, 1, 2, shape[2]) : 1;
  const kernel = [...taps, shape[2] / groups, groups * (groups > 2 ? 1 : channels(b))];
  const result = inTensorFlowsForm(b, 'UniformQuantizedConvolution', ref, grid, kernel, {
    padding: 'EXPLICIT',
    explicit_padding: padding,
    lhs_dilation: spreads,
    feature_group_count: groups,
    dimension_numbers: CHANNELS_LAST,
  });
  const sizes = [0, 1].map(i => (shape[i] - 1) * spreads[i] + 1 + padding[2 * i]);
  return b.keep(result.ref, [...sizes, kernel[3]], result.grid);
}

function dot(b: Builder, {ref, shape, grid}: Image) {
  const {graph} = b;
  const features = channels(b);
  const rows = graph.add('Reshape', [ref, graph.ints([-1, shape[2]])]);
  const result = inTensorFlowsForm(b, 'UniformQuantizedDot', rows, grid, [shape[2], features]);
  const outShape = [shape[0], shape[1], features];
  return b.keep(graph.add('Reshape', [result.ref, graph.ints([-1, ...outShape])]), outShape, result.grid);
}

function hybrid(b: Builder, {ref, shape}: Image) {
  const {graph} = b;
  const {taps, sizes, strides, rates, padding} = window(b, shape);
  const isDense = b.pick(0, 0, 1);
  const features = channels(b);
  const kernel = b.kernel([...(isDense ? [] : taps), shape[2], features]);
  const x = isDense ? graph.add('Reshape', [ref, graph.ints([-1, shape[2]])]) : ref;
  const attributes = {window_strides: strides, rhs_dilation: rates, padding, dimension_numbers: CHANNELS_LAST};
  const op = `UniformQuantized${isDense ? 'Dot' : 'Convolution'}Hybrid`;
  let y = addUniform(graph, op, [x, kernel.ref], [kernel.quantization], isDense ? {} : attributes);
  y = graph.add(b.pick('Relu', 'Relu6', 'Identity'), [graph.add('BiasAdd', [y, b.floats([features])])]);
  const outShape = [...(isDense ? shape.slice(0, 2) : sizes), features];
  return b.quantized(isDense ? graph.add('Reshape', [y, graph.ints([-1, ...outShape])]) : y, outShape);
}

/** An earlier image that broadcasts to this shape. */
function partner(b: Builder, shape: number[]) {
  return b.pick(...b.images.filter(other => other.shape.every((size, i) => size === shape[i] || size === 1)));
}

function integerSum(b: Builder, {ref, shape, grid}: Image) {
  const {graph} = b;
  const output = b.grid();
  const fine = b.pick(0, 1) ? {scale: output.scale / 256, zeroPoint: 0, ...INT32} : output;
  let [total, own] = [quantize(graph, ref, grid), grid];
  for (let count = b.int(1, 2); count > 0; count--, own = fine) {
    const other = b.pick(0, 0, 1) ? {grid: b.grid()} : partner(b, shape);
    const levels = other.ref ? quantize(graph, other.ref, other.grid) : graph.ints(b.list(shape[2], -16, 15));
    total = addUniform(graph, 'UniformQuantizedAdd', [total, levels], [own, other.grid, fine].map(perTensor));
  }
  const last = b.pick(output, b.grid());
  return b.keep(
    dequantize(graph, addUniform(graph, 'UniformRequantize', [total], [fine, last].map(perTensor)), last),
    shape,
    last,
  );
}

function activation(b: Builder, x: string) {
  const name = b.pick(...[...ACTIVATIONS.keys()].filter(each => each !== 'softmax'));
  return ACTIVATIONS.get(name)(writerOf(b.graph), x);
}

function arithmetic(b: Builder, {ref, shape}: Image) {
  const write = writerOf(b.graph);
  let x = b.pick(0, 0, 1) ? activation(b, ref) : ref;
  for (let count = b.int(1, 3); count > 0; count--) {
    const constant = () => b.floats(b.pick([shape[2]], shape, [shape[0], 1, 1]));
    const other = b.pick(
      constant,
      () => partner(b, shape).ref,
      () => activation(b, partner(b, shape).ref),
    )();
    const op = b.pick('AddV2', 'AddV2', 'Sub', 'Mul', 'Mul', 'Maximum', 'Minimum');
    x = op === 'Sub' || b.pick(0, 1) ? write(op, x, other) : write(op, other, x);
  }
  return b.quantized(b.pick(0, 0, 1) ? write('Prelu', x, b.floats([shape[2]])) : x, shape);
}

/** A sum of two images, and perhaps one more operator. SIMD has a kernel for that form. */
function residual(b: Builder, {ref, shape}: Image) {
  const write = writerOf(b.graph);
  const sum = write('AddV2', ref, b.quantized(write('Mul', ref, b.floats([shape[2]])), shape).ref);
  const op = b.pick('', 'Prelu', 'Prelu', 'AddV2', 'Sub', 'Mul', 'Maximum', 'Minimum');
  if (!op) return b.quantized(sum, shape);
  const other = op === 'Prelu' || b.pick(0, 1) ? b.floats([shape[2]]) : partner(b, shape).ref;
  return b.quantized(write(op, sum, other), shape);
}

/** A value and a rounded function of it, as in a swish that is spelled in layers. */
function gate(b: Builder, {ref, shape}: Image) {
  const write = writerOf(b.graph);
  const operands = [ref, b.quantized(activation(b, ref), shape).ref];
  const joined = write(b.pick('Mul', 'Mul', 'Sub', 'Maximum'), ...(b.pick(0, 1) ? operands : operands.reverse()));
  return b.quantized(b.pick(0, 1) ? write('Mul', joined, 1 / 6) : joined, shape);
}

function pool(b: Builder, {ref, shape, grid}: Image) {
  const {taps, sizes, attributes} = window(b, shape, false);
  const op = b.pick('MaxPool', 'AvgPool');
  const y = b.graph.add(op, [ref], {...attributes, ksize: [1, ...taps, 1]});
  return op === 'MaxPool' ? b.keep(y, [...sizes, shape[2]], grid) : b.quantized(y, [...sizes, shape[2]]);
}

function reduction(b: Builder, {ref, shape}: Image) {
  const {graph} = b;
  const axes = b.pick([1, 2], [1, 2], [2], [3], [-2, -1]);
  const y = graph.add(b.pick('Mean', 'Mean', 'Max'), [ref, graph.ints(axes)], {keep_dims: true});
  return b.quantized(
    y,
    shape.map((size, i) => (axes.includes(i + 1) || axes.includes(i - 3) ? 1 : size)),
  );
}

function resize(b: Builder, {ref, shape}: Image) {
  const {graph} = b;
  const factors = [b.pick(1, 2, 2, 4), b.pick(1, 2, 2, 3)];
  const sizes = factors.map((factor, i) => shape[i] * factor);
  const size = b.pick(0, 1) ? graph.ints(sizes) : addScaledSize(graph, ref, factors);
  const attributes = {align_corners: false, half_pixel_centers: b.pick(true, false)};
  return b.quantized(graph.add(b.pick('ResizeBilinear', 'ResizeNearestNeighbor'), [ref, size], attributes), [
    ...sizes,
    shape[2],
  ]);
}

function pad(b: Builder, {ref, shape, grid}: Image) {
  const pairs = [2, 2, b.pick(0, 0, 3)].map(most => [b.int(0, most), b.int(0, most)]);
  const y = b.graph.add('Pad', [ref, b.graph.ints([0, 0, ...pairs.flat()], [4, 2])]);
  return b.keep(
    y,
    shape.map((size, i) => size + pairs[i][0] + pairs[i][1]),
    grid,
  );
}

function concatenate(b: Builder, image: Image) {
  const axis = b.pick(2, 2, 0, 1);
  const fitting = b.images.filter(other => other.shape.every((size, i) => i === axis || size === image.shape[i]));
  const parts = [image, ...Array.from({length: b.int(1, 2)}, () => b.pick(...fitting))];
  const y = b.graph.add('ConcatV2', [...parts.map(({ref}) => ref), b.graph.ints([b.pick(axis + 1, axis - 3)], [])], {
    N: parts.length,
  });
  return b.quantized(
    y,
    image.shape.with(
      axis,
      parts.reduce((sum, {shape}) => sum + shape[axis], 0),
    ),
  );
}

function slice(b: Builder, {ref, shape, grid}: Image) {
  const {graph} = b;
  const begins = shape.map(size => b.int(0, (size - 1) >> 1));
  const sizes = shape.map((size, i) => b.int(1, size - begins[i]));
  if (b.pick(0, 1))
    return b.keep(graph.add('Slice', [ref, graph.ints([0, ...begins]), graph.ints([-1, ...sizes])]), sizes, grid);
  const strides = shape.map(() => b.pick(1, 2));
  const bounds = [begins, begins.map((begin, i) => begin + sizes[i])].map(list => graph.ints([0, ...list]));
  const y = graph.add('StridedSlice', [ref, ...bounds, graph.ints([1, ...strides])], {end_mask: 1});
  return b.keep(
    y,
    sizes.map((size, i) => Math.ceil(size / strides[i])),
    grid,
  );
}

function rearrange(b: Builder, {ref, shape, grid}: Image) {
  const {graph} = b;
  const [height, width, depth] = shape;
  if (depth % 4 === 0 && b.pick(0, 1))
    return b.keep(graph.add('DepthToSpace', [ref], {block_size: 2}), [height * 2, width * 2, depth / 4], grid);
  if (height % 2 === 0 && width % 2 === 0)
    return b.keep(graph.add('SpaceToDepth', [ref], {block_size: 2}), [height / 2, width / 2, depth * 4], grid);
  const order = b.pick([1, 0, 2], [2, 0, 1], [0, 2, 1]);
  const y = graph.add('Transpose', [ref, graph.ints([0, ...order.map(axis => axis + 1)])]);
  return b.keep(
    y,
    order.map(axis => shape[axis]),
    grid,
  );
}

export const INTEGER_LAYERS = {
  convolution,
  depthwise,
  dense,
  transposed,
  dot,
  hybrid,
  integerSum,
  arithmetic,
  residual,
  gate,
  activation: (b: Builder, {ref, shape}: Image) => b.quantized(activation(b, ref), shape),
  pool,
  reduction,
  resize,
  pad,
  concatenate,
  slice,
  rearrange,
};

/** It has no step, and so cuts a region. It is exact on every backend. */
export function floatLayer(b: Builder, {ref, shape}: Image) {
  return b.quantized(b.graph.add('Ceil', [ref]), shape);
}
