// The ops with weights.
import type {Ref} from '../../model/node.js';
import {onImageAxes} from '../../model/windows.js';
import type {Attributes} from '../rewrites/site.js';
import {transposed} from './constants.js';
import {type LiteTensor, WIDTHS} from './file.js';
import {type OpUse, type Translation, Unsupported} from './op_use.js';

/** Every op with a window starts its options with these. */
export function windowOf(use: OpUse): Attributes {
  return {
    padding: use.byte(0) ? 'VALID' : 'SAME',
    strides: onImageAxes([use.size(2), use.size(1)]),
    data_format: 'NHWC',
  };
}

/** Input 1 with its axes in TensorFlow's order. */
function kernelOf(use: OpUse, order: number[], shape?: number[]): Ref {
  const {graph, values} = use.context;
  const constant = values.constantOf(use.tensor(1, order.length));
  let kernel: Ref;
  if (constant) {
    const moved = transposed(values.charged(constant), order);
    if (shape && !moved.quantization) return values.get({...moved, shape});
    kernel = values.get(moved);
  } else {
    kernel = use.emit('Transpose', [use.input(1), graph.ints(order)], {}, 1);
    graph.shapes.set(
      kernel,
      order.map(axis => use.tensor(1).shape[axis]),
    );
  }
  if (shape) graph.shapes.set((kernel = graph.add('Reshape', [kernel, graph.ints(shape)])), shape);
  return kernel;
}

/** With 8-bit weights it will be lowered to an integer op, which takes every form as it stands. */
function multiply(use: OpUse, op: string, inputs: Ref[], attributes: Attributes, x: LiteTensor): Ref {
  const kernel = use.tensor(1);
  const isLowered = kernel.data && kernel.quantization && WIDTHS[kernel.type] === 1 && x.type !== 'int16';
  const typed = use.operator.inputs.indexOf(x);
  const sums = isLowered
    ? use.graph.add(op, inputs, attributes as Record<string, string>)
    : use.emit(op, inputs, attributes, typed);
  if (isLowered && !x.quantization) use.context.hybrids.add(sums);
  return sums;
}

function biased(use: OpUse, sums: Ref, index: number): Ref {
  return use.operator.inputs[index] ? use.graph.add('BiasAdd', [sums, use.input(index)]) : sums;
}

function convolution(use: OpUse): Ref {
  const attributes = {...windowOf(use), dilations: onImageAxes([use.size(5, 1), use.size(4, 1)])};
  const sums = multiply(use, 'Conv2D', [use.input(), kernelOf(use, [1, 2, 3, 0])], attributes, use.tensor(0, 4));
  return use.activated(biased(use, sums, 2), 3);
}

function depthwise(use: OpUse): Ref {
  const [x, [, height, width, features]] = [use.tensor(0, 4), use.tensor(1, 4).shape];
  const channels = x.shape[3] > 0 ? x.shape[3] : features / use.size(3);
  if (use.tensor(1).shape[0] !== 1 || !Number.isInteger(features / channels))
    use.malformed('has a kernel that does not fit its input');
  const kernel = kernelOf(use, [1, 2, 0, 3], [height, width, channels, features / channels]);
  const attributes = {...windowOf(use), dilations: onImageAxes([use.size(6, 1), use.size(5, 1)])};
  return use.activated(biased(use, multiply(use, 'DepthwiseConv2dNative', [use.input(), kernel], attributes, x), 2), 4);
}

function transposedConvolution(use: OpUse): Ref {
  const inputs = [use.input(0), kernelOf(use, [1, 2, 0, 3]), use.input(2)];
  const sums = multiply(
    use,
    'Conv2DBackpropInput',
    inputs,
    {...windowOf(use), dilations: [1, 1, 1, 1]},
    use.tensor(2, 4),
  );
  use.graph.shapes.set(sums, use.operator.outputs[0].shape);
  return use.activated(biased(use, sums, 3), 3);
}

/** Multiplies each row of input 0, and with `keepsAxes` gives the result its leading axes again. */
function byRows(use: OpUse, kernel: Ref, keepsAxes: boolean, finish: (sums: Ref) => Ref): Ref {
  const {graph} = use;
  const [x, [depth, features]] = [use.tensor(0), graph.shapeOf(kernel)!];
  const isMatrix = x.shape.length === 2 && x.shape[1] === depth;
  const rows = isMatrix ? use.input() : graph.add('Reshape', [use.input(), graph.ints([-1, depth])]);
  const y = finish(multiply(use, 'MatMul', [rows, kernel], {}, x));
  if (isMatrix || !keepsAxes) return y;
  // The result is rounded first, so that nothing stands between the product and its grid.
  const rounded = {...use.operator.outputs[0], shape: [-1, features]};
  use.context.values.set(rounded, y);
  const leading = x.shape.slice(0, -1);
  const measured = (): Ref =>
    use.write('Slice', use.write('Shape', use.input()), graph.ints([0]), graph.ints([leading.length]));
  const shape =
    leading.indexOf(-1) === leading.lastIndexOf(-1)
      ? graph.ints([...leading, features])
      : graph.add('ConcatV2', [measured(), graph.ints([features]), graph.ints([0], [])], {N: 2});
  return graph.add('Reshape', [use.context.values.get(rounded), shape]);
}

function fullyConnected(use: OpUse): Ref {
  if (use.byte(1)) throw new Unsupported('with shuffled weights');
  return byRows(use, kernelOf(use, [1, 0]), use.flag(2), sums => use.activated(biased(use, sums, 2), 0));
}

function batchMatMul(use: OpUse): Ref {
  const isDense = use.context.values.constantOf(use.tensor(1))?.shape.length === 2 && !use.flag(0);
  if (isDense) return byRows(use, kernelOf(use, use.flag(1) ? [1, 0] : [0, 1]), true, sums => sums);
  return use.emit('BatchMatMulV2', use.inputs(2), {adj_x: use.flag(0), adj_y: use.flag(1)});
}

/** Only the rows that are looked up are dequantized. */
function lookUp(use: OpUse, table: number, indices: Ref, axis: number, batchDims: number): Ref {
  const {graph, values} = use.context;
  const tensor = use.tensor(table);
  const gather = (params: Ref, type: 'int32' | 'float32', along = axis): Ref =>
    use.emit('GatherV2', [params, indices, graph.ints([along], [])], {batch_dims: batchDims, T: {type}}, table);
  const {quantization, data, shape} = tensor;
  if (!data || !quantization || batchDims !== 0 || (quantization.axis >= 0 && (quantization.axis !== 0 || axis !== 0)))
    return use.emit('GatherV2', [use.input(table), indices, graph.ints([axis], [])], {batch_dims: batchDims}, table);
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
