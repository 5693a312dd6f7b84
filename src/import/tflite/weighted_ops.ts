// The ops with weights.
import {ofChannel} from '../../../kernels/shared/quantization.js';
import type {Ref} from '../../model/node.js';
import {onImageAxes} from '../../model/image_geometry.js';
import type {Attributes} from '../rewrites/site.js';
import {isConstant, type LiteTensor, WIDTHS} from './tensors.js';
import {type OpUse, type Translation, Unsupported} from './op_use.js';

/** A bias's recorded scale is the product of two others, but for the rounding of float32. */
const SCALE_TOLERANCE = 1e-5;

/** Every op with a window starts its options with these. */
export function windowOf(use: OpUse): Attributes {
  return {
    padding: use.byte(0) ? 'VALID' : 'SAME',
    strides: onImageAxes([use.size(2), use.size(1)]),
    data_format: 'NHWC',
  };
}

/** Beside floats, the kernels read bytes as signed and centred on 0. Early converters marked them as uint8 all the same. */
function weightsOf(use: OpUse, floats: LiteTensor): LiteTensor {
  const tensor = use.tensor(1);
  const {quantization, type} = tensor;
  if (!isConstant(tensor) || !quantization || WIDTHS[type] > 1 || floats.type !== 'float32') return tensor;
  const centred = {...quantization, zeroPoints: quantization.zeroPoints.map(() => 0)};
  return use.context.values.formOf(tensor, 'signed', () => ({...tensor, type: 'int8', quantization: centred}));
}

/** Input 1 with its axes in TensorFlow's order. `x` is what it multiplies. */
export function kernelOf(use: OpUse, x: LiteTensor, order: number[], shape?: number[]): Ref {
  const {graph, values} = use.context;
  const sizes = use.shape(1, order.length);
  const constant = values.constantOf(weightsOf(use, x));
  let kernel: Ref;
  if (constant) {
    const moved = values.transposed(constant, order);
    if (shape && !moved.quantization) return values.get(values.formOf(moved, `as ${shape}`, () => ({...moved, shape})));
    kernel = values.get(moved);
  } else {
    kernel = use.emit('Transpose', [use.input(1), graph.ints(order)], {}, 1);
    const movedSizes = order.map(axis => sizes[axis]);
    graph.shapes.set(kernel, movedSizes);
  }
  if (!shape) return kernel;
  const key = `${kernel} ${shape}`;
  const {reshapedKernels} = use.context;
  if (!reshapedKernels.has(key)) reshapedKernels.set(key, graph.add('Reshape', [kernel, graph.ints(shape)]));
  graph.shapes.set(reshapedKernels.get(key)!, shape);
  return reshapedKernels.get(key)!;
}

/** With 8-bit weights it will be lowered to an integer op, which takes every form as it stands. */
function multiply(use: OpUse, op: string, inputs: Ref[], attributes: Attributes, x: LiteTensor): Ref {
  const kernel = use.tensor(1);
  const isLowered = kernel.data && kernel.quantization && WIDTHS[kernel.type] === 1 && x.type !== 'int16';
  const typed = use.operator.inputs.indexOf(x);
  const sums = isLowered
    ? use.graph.add(op, inputs, attributes as Record<string, string>)
    : use.emit(op, inputs, attributes, typed);
  const {shape} = use.operator.outputs[0];
  if (shape && op !== 'MatMul') use.graph.shapes.set(sums, shape);
  if (isLowered && !x.quantization) use.context.hybrids.add(sums);
  return sums;
}

/** The kernels add an integer bias to their sums as it is, so its scale is theirs whatever the file records. */
function biasOf(use: OpUse, index: number, x: LiteTensor): Ref {
  const bias = use.tensor(index);
  const {quantization} = use.tensor(1);
  if (!bias.type.includes('int') || !x.quantization || !quantization) return use.input(index);
  const scales = quantization.scales.map(scale => Math.fround(scale * x.quantization!.scales[0]));
  const recorded = bias.quantization?.scales ?? [NaN];
  const agrees = scales.every((scale, i) => Math.abs(ofChannel(recorded, i) / scale - 1) < SCALE_TOLERANCE);
  if (agrees) return use.input(index);
  if (!isConstant(bias) || `${bias.shape}` !== `${scales.length > 1 ? scales.length : bias.shape[0]}`)
    throw new Unsupported('with a bias that has no scale, and is no constant for each feature');
  const own = {scales, zeroPoints: scales.map(() => 0), axis: scales.length > 1 ? 0 : -1};
  return use.context.values.get({...bias, quantization: own});
}

function biased(use: OpUse, sums: Ref, index: number, x: LiteTensor): Ref {
  return use.operator.inputs[index] ? use.graph.add('BiasAdd', [sums, biasOf(use, index, x)]) : sums;
}

function imageAt(use: OpUse, index: number): LiteTensor {
  use.shape(index, 4);
  return use.tensor(index);
}

function convolution(use: OpUse): Ref {
  const x = imageAt(use, 0);
  const attributes = {...windowOf(use), dilations: onImageAxes([use.size(5, 1), use.size(4, 1)])};
  const sums = multiply(use, 'Conv2D', [use.input(), kernelOf(use, x, [1, 2, 3, 0])], attributes, x);
  return use.activated(biased(use, sums, 2, x), 3);
}

function depthwise(use: OpUse): Ref {
  const x = use.tensor(0);
  const [first, height, width, features] = use.shape(1, 4);
  if ([first, height, width, features].includes(-1)) throw new Unsupported('with a kernel of an open size');
  const recorded = use.shape(0, 4)[3];
  const channels = recorded > 0 ? recorded : features / use.size(3);
  if (first !== 1 || !Number.isInteger(features / channels)) use.malformed('has a kernel that does not fit its input');
  const kernel = kernelOf(use, x, [1, 2, 0, 3], [height, width, channels, features / channels]);
  const attributes = {...windowOf(use), dilations: onImageAxes([use.size(6, 1), use.size(5, 1)])};
  const sums = multiply(use, 'DepthwiseConv2dNative', [use.input(), kernel], attributes, x);
  return use.activated(biased(use, sums, 2, x), 4);
}

function transposedConvolution(use: OpUse): Ref {
  const x = imageAt(use, 2);
  const inputs = [use.input(0), kernelOf(use, x, [1, 2, 0, 3]), use.input(2)];
  const sums = multiply(use, 'Conv2DBackpropInput', inputs, {...windowOf(use), dilations: [1, 1, 1, 1]}, x);
  return use.activated(biased(use, sums, 3, x), 3);
}

/** A shape from sizes, and from lists that are read as the model runs. */
export function shapeFrom({graph}: OpUse, ...parts: (number[] | Ref)[]): Ref {
  if (parts.every(part => Array.isArray(part))) return graph.ints(parts.flat());
  const lists = parts.filter(({length}) => length > 0).map(part => (Array.isArray(part) ? graph.ints(part) : part));
  return graph.add('ConcatV2', [...lists, graph.ints([0], [])], {N: lists.length});
}

/** Multiplies each row of input 0, and with `keepsAxes` gives the result its leading axes again. */
function byRows(use: OpUse, kernel: Ref, keepsAxes: boolean, finish: (sums: Ref) => Ref): Ref {
  const {graph, values} = use.context;
  const x = use.tensor(0);
  const sizes = graph.shapeOf(kernel)!;
  const sizeAt = (axis: number): number[] | Ref =>
    sizes[axis] < 0 ? use.sizes(kernel, axis, axis + 1) : [sizes[axis]];
  const isMatrix = x.shape?.length === 2 && x.shape[1] === sizes[0] && sizes[0] > 0;
  const rows = isMatrix ? use.input() : graph.add('Reshape', [use.input(), shapeFrom(use, [-1], sizeAt(0))]);
  const y = finish(multiply(use, 'MatMul', [rows, kernel], {}, x));
  if (isMatrix || !keepsAxes) return y;
  // The result is rounded first, so that nothing stands between the product and its grid.
  const rounded = {...use.operator.outputs[0], shape: [-1, sizes[1]]};
  values.set(rounded, y);
  const leading = x.shape?.slice(0, -1);
  const isKnown = leading && leading.indexOf(-1) === leading.lastIndexOf(-1);
  const shape = shapeFrom(use, isKnown ? leading : use.sizes(use.input(), 0, -1), sizeAt(1));
  return graph.add('Reshape', [values.get(rounded), shape]);
}

function fullyConnected(use: OpUse): Ref {
  if (use.byte(1)) throw new Unsupported('with shuffled weights');
  const x = use.tensor(0);
  return byRows(use, kernelOf(use, x, [1, 0]), use.flag(2), sums => use.activated(biased(use, sums, 2, x), 0));
}

function batchMatMul(use: OpUse): Ref {
  const isDense = use.context.values.constantOf(use.tensor(1))?.shape.length === 2 && !use.flag(0);
  if (isDense) return byRows(use, kernelOf(use, use.tensor(0), use.flag(1) ? [1, 0] : [0, 1]), true, sums => sums);
  return use.emit('BatchMatMulV2', use.inputs(2), {adj_x: use.flag(0), adj_y: use.flag(1)});
}

/** Only the rows that are looked up are dequantized. */
function lookUp(use: OpUse, table: number, indices: Ref, axis: number, batchDims: number): Ref {
  const {graph, values} = use.context;
  const tensor = table === 1 ? weightsOf(use, use.operator.outputs[0]) : use.tensor(table);
  const gather = (params: Ref, type: 'int32' | 'float32', along = axis): Ref =>
    use.emit('GatherV2', [params, indices, graph.ints([along], [])], {batch_dims: batchDims, T: {type}}, table);
  const {quantization, data, shape = []} = tensor;
  if (!data || !quantization || batchDims !== 0 || (quantization.axis >= 0 && (quantization.axis !== 0 || axis !== 0)))
    return use.emit('GatherV2', [values.get(tensor), indices, graph.ints([axis], [])], {batch_dims: batchDims}, table);
  const [zeroPoints, scales] = [quantization.zeroPoints, quantization.scales].map(list =>
    quantization.axis < 0
      ? graph.scalar(list[0])
      : gather(
          graph.floats(
            list,
            shape.map((size, i) => (i === 0 ? size : 1)),
          ),
          'float32',
        ),
  );
  const levels = graph.add('Cast', [gather(values.stored(tensor), 'int32')], {DstT: {type: 'DT_FLOAT'}});
  return use.write('Mul', use.write('Sub', levels, zeroPoints), scales);
}

export const PRODUCTS: Record<string, Translation> = {
  CONV_2D: convolution,
  DEPTHWISE_CONV_2D: depthwise,
  TRANSPOSE_CONV: transposedConvolution,
  FULLY_CONNECTED: fullyConnected,
  BATCH_MATMUL: batchMatMul,
  GATHER: use => lookUp(use, 0, use.input(1), use.int(0), use.int(1)),
  EMBEDDING_LOOKUP: use => lookUp(use, 1, use.input(0), 0, 0),
};
