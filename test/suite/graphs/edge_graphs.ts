// Graphs at the sizes and values where a backend changes its way, which random ones are too small to reach.
import {channelsLastBytes} from '../../../src/nodes/dimension_numbers.js';
import {addUniform, dequantize, perTensor, quantize} from '../../../src/model/quantization.js';
import {Builder, sizeOf} from './builder.js';
import {bothForms} from './random_graph.js';

const BYTE = {zeroPoint: 0, min: -128, max: 127};

/** One quantized op from levels to levels. `weights` gives the least and the most level of the kernel. */
function product(b: Builder, shape: number[], kernel: number[], weights: number[], ratio: number, attributes = {}) {
  const {graph} = b;
  const input = {...BYTE, scale: 2 ** -7, zeroPoint: -128};
  const output = {...BYTE, scale: input.scale / ratio, zeroPoint: -20};
  const isDot = kernel.length === 2;
  // A dot's sums rise and then fall again, so that what they lose on the way shows in the result.
  const signed = (level: number, i: number) => (isDot && i >= sizeOf(kernel) / 2 ? -level : level);
  const levels = graph.int8s(Int8Array.from(b.list(sizeOf(kernel), weights[0], weights[1] + 0.99), signed), kernel);
  const y = addUniform(
    graph,
    isDot ? 'UniformQuantizedDot' : 'UniformQuantizedConvolution',
    [quantize(graph, b.input(shape).ref, input), levels],
    [input, {...BYTE, scale: 1}, output].map(perTensor),
    isDot
      ? {}
      : {padding: 'SAME', dimension_numbers: String.fromCharCode(...channelsLastBytes(kernel.length)), ...attributes},
  );
  return dequantize(graph, y, output);
}

function overImage(b: Builder, op: string) {
  const {ref, shape} = b.input([41, 37, 5]);
  // A few peaks decide a maximum, so that each chunk of the image counts.
  const gains = b.list(sizeOf(shape), 0, 1).map(share => (op === 'Max' ? share ** 1000 : share));
  const x = b.quantized(b.graph.add('Mul', [ref, b.graph.floats(gains, shape)]), shape);
  const y = b.graph.add(op, [x.ref, b.graph.ints([1, 2])], {keep_dims: true});
  return b.quantized(y, [1, 1, 5]).ref;
}

function manyImages(b: Builder, count: number) {
  const {ref, shape} = b.input([3, 4, 5]);
  return Array.from({length: count}, () => b.quantized(b.graph.add('Mul', [ref, b.floats([5])]), shape).ref);
}

const GRAPHS: Record<string, (b: Builder) => string> = {
  'sums that are half of them ties': b => product(b, [5, 7, 2], [1, 1, 2, 6], [-1, 1], 0.5),
  'sums beyond 2^24': b => product(b, [3, 4, 900], [3, 3, 900, 5], [100, 127], 2e-6),
  'a dot that rounds in float32': b => product(b, [20000], [20000, 100], [100, 127], 4e-5),
  'a long row of taps': b => product(b, [3, 20, 6], [2, 11, 6, 5], [-127, 127], 1e-3, {window_strides: [1, 2]}),
  'a long depthwise row': b => product(b, [4, 14, 6], [3, 9, 1, 6], [-127, 127], 2e-3, {feature_group_count: 6}),
  'groups that straddle quads': b => product(b, [4, 5, 15], [3, 3, 5, 9], [-127, 127], 1e-3, {feature_group_count: 3}),
  'a signal': b => product(b, [17, 6], [3, 6, 7], [-127, 127], 2e-3, {rhs_dilation: [2]}),
  'a mean of a large image': b => overImage(b, 'Mean'),
  'a maximum of a large image': b => overImage(b, 'Max'),
  'a large padded pool'(b) {
    const attributes = {ksize: [1, 19, 19, 1], strides: [1, 8, 8, 1], padding: 'SAME'};
    return b.quantized(b.graph.add('AvgPool', [b.input([24, 24, 3]).ref], attributes), [3, 3, 3]).ref;
  },
  'nine parts joined': b =>
    b.quantized(b.graph.add('ConcatV2', [...manyImages(b, 9), b.graph.ints([3], [])], {N: 9}), [3, 4, 45]).ref,
  'seven terms added': b =>
    b.quantized(
      manyImages(b, 7).reduce((all, x) => b.graph.add('AddV2', [all, x])),
      [3, 4, 5],
    ).ref,
  'whole quads sliced and joined'(b) {
    const {graph} = b;
    const {ref} = b.input([3, 4, 12]);
    const part = graph.add('Slice', [ref, graph.ints([0, 0, 0, 4]), graph.ints([-1, 3, 4, 4])]);
    return graph.add('ConcatV2', [part, ref, graph.ints([3], [])], {N: 2});
  },
  'a NaN in a table'(b) {
    const {ref, shape} = b.input([3, 4, 5]);
    return b.quantized(b.graph.add('Maximum', [b.floats([5]), b.graph.add('Log', [ref])]), shape).ref;
  },
};

export const EDGE_GRAPHS = Object.entries(GRAPHS).map(([name, build]) => ({
  name,
  make(batch = 2) {
    const b = new Builder(1);
    return bothForms(b, [build(b)], batch);
  },
}));
