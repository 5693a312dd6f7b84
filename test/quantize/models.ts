// Small float graphs, spelled as published models are.
import * as tf from '@tensorflow/tfjs';
import {toArtifacts} from '../../src/model/artifacts.js';
import {FLOAT, jsonOfSizes, textList} from '../../src/model/node.js';
import {Builder, sizeOf} from '../suite/graphs/builder.js';

export const SAME = {strides: [1, 1, 1, 1], dilations: [1, 1, 1, 1], padding: 'SAME'};

export class Net extends Builder {
  placeholder(name: string, shape: (number | null)[], dtype = FLOAT) {
    this.graph.insert(this.graph.reserveName(name), 'Placeholder', [], {dtype, shape: {shape: jsonOfSizes(shape)}});
    this.inputs.push({name, shape: shape.slice(1)});
    return name;
  }

  op(op: string, ...operands: (string | number | number[])[]) {
    const {graph} = this;
    const refOf = each =>
      typeof each === 'string' ? each : Array.isArray(each) ? graph.ints(each) : graph.scalar(each);
    return graph.add(op, operands.map(refOf));
  }

  weights(shape: number[], depth = sizeOf(shape.slice(0, -1))) {
    const limit = Math.sqrt(5 / depth);
    return this.floats(shape, -limit, limit);
  }

  fused(name: string, op: string, x: string, shape: number[], activation?: string, attributes = {}) {
    const isDepthwise = op.includes('Depthwise');
    const features = shape.at(isDepthwise ? -2 : -1);
    const inputs = [x, this.weights(shape, isDepthwise ? 9 : undefined), this.floats([features], -0.1, 0.2)];
    if (activation === 'Prelu') inputs.push(this.floats([1, 1, features], 0, 0.4));
    const fusion = {fused_ops: textList(['BiasAdd', activation].filter(Boolean)), num_args: inputs.length - 2};
    return this.graph.insert(this.graph.reserveName(name), op, inputs, {
      ...(shape.length > 2 && SAME),
      ...fusion,
      ...attributes,
    }).name;
  }

  conv(name: string, x: string, shape: number[], activation?: string, attributes = {}) {
    return this.fused(name, '_FusedConv2D', x, shape, activation, attributes);
  }

  load(...outputs: string[]): tf.GraphModel {
    return tf.loadGraphModelSync(toArtifacts(this.finish(...outputs)));
  }
}

export const IMAGE = [12, 12, 8];
const WIDTH = 32;

/** `middle` goes between a first convolution and a last one. */
export function around(middle: (net: Net, x: string) => string, batch: number | null = null) {
  const net = new Net(2);
  const x = net.conv('first', net.placeholder('image', [batch, ...IMAGE]), [3, 3, 8, WIDTH], 'Relu');
  return net.load(net.conv('last', middle(net, x), [3, 3, WIDTH, WIDTH]));
}

const plain = (net: Net, x: string, attributes = {}, size = 3) =>
  net.graph.add('Conv2D', [x, net.weights([size, size, WIDTH, WIDTH])], {...SAME, ...attributes});
const perChannel = (net: Net, min = 0.5, max = 1.5) => net.floats([WIDTH], min, max);
const VALID = {padding: 'VALID'};
const table = (net: Net, values: number[]) => net.graph.ints(values, [values.length / 2, 2]);

/** Each spelling, and the float ops that `optimizeGraphModel` leaves of it besides the fused ones. */
export const SPELLINGS: Record<string, [(net: Net, x: string) => string, left: string[]]> = {
  'fused ops with their activations': [
    (net, x) =>
      net.conv(
        'b',
        net.fused('a', 'FusedDepthwiseConv2dNative', x, [3, 3, WIDTH, 1], 'Relu6'),
        [1, 1, WIDTH, WIDTH],
        'Prelu',
      ),
    [],
  ],
  'a fused leaky ReLU': [(net, x) => net.conv('a', x, [3, 3, WIDTH, WIDTH], 'LeakyRelu', {leakyrelu_alpha: 0.1}), []],
  'Conv, Mul, Add, and Relu6 as Minimum and Maximum': [
    (net, x) =>
      net.op(
        'Maximum',
        net.op(
          'Minimum',
          net.op('Relu', net.op('Add', net.op('Mul', plain(net, x), perChannel(net)), perChannel(net, -1, 1))),
          6,
        ),
        0,
      ),
    [],
  ],
  FusedBatchNormV3: [
    (net, x) =>
      net.graph.add('FusedBatchNormV3', [plain(net, x), ...[0, 1, 2, 3].map(() => perChannel(net))], {epsilon: 0.01}),
    [],
  ],
  'batch normalization from unfolded constants': [
    (net, x) =>
      net.op(
        'Mul',
        plain(net, x),
        net.op('Mul', net.op('Rsqrt', net.op('AddV2', perChannel(net), 0.001)), perChannel(net)),
      ),
    [],
  ],
  'a spelled PReLU': [
    (net, x) => {
      const y = net.conv('a', x, [3, 3, WIDTH, WIDTH]);
      return net.op(
        'Add',
        net.op('Relu', y),
        net.op('Mul', net.op('Sub', y, net.op('Abs', y)), perChannel(net, 0, 0.2)),
      );
    },
    [],
  ],
  'hard-swish': [
    (net, x) => {
      const y = net.conv('a', x, [3, 3, WIDTH, WIDTH]);
      return net.op('Mul', net.op('Mul', 1 / 6, y), net.op('Relu6', net.op('AddV2', y, 3)));
    },
    ['AddV2', 'Mul', 'Mul', 'Relu6'],
  ],
  'Pad before a convolution': [
    (net, x) =>
      net.conv('a', net.op('Pad', x, table(net, [0, 0, 0, 1, 2, 1, 0, 0])), [3, 3, WIDTH, WIDTH], 'Relu', {
        ...VALID,
        strides: [1, 2, 2, 1],
      }),
    ['Pad'],
  ],
  'Transpose pairs': [
    (net, x) => {
      const first = net.op('Transpose', x, [0, 3, 1, 2]);
      const scaled = net.op('Relu', net.op('Sub', first, net.floats([WIDTH, 1, 1], 0, 0.3)));
      const padded = net.op('Pad', net.op('AddV2', scaled, first), table(net, [0, 0, 0, 0, 1, 1, 1, 0]));
      return net.op(
        'Transpose',
        net.graph.add('ConcatV2', [padded, padded, net.graph.ints([2], [])], {N: 2}),
        [0, 2, 3, 1],
      );
    },
    ['AddV2', 'ConcatV2', 'Pad', 'Relu', 'Sub'],
  ],
  'SpaceToBatchND around a dilated convolution': [
    (net, x) => {
      const split = net.op('SpaceToBatchND', x, [5, 2], table(net, [5, 8, 2, 2]));
      return net.op(
        'BiasAdd',
        net.op('BatchToSpaceND', plain(net, split, VALID), [5, 2], table(net, [0, 3, 0, 0])),
        perChannel(net),
      );
    },
    [],
  ],
  'a residual sum by AddN, pooled': [
    (net, x) =>
      net.graph.add('AvgPool', [net.graph.add('AddN', [x, plain(net, x)], {N: 2})], {...SAME, ksize: [1, 3, 3, 1]}),
    ['AddV2', 'AvgPool', 'Conv2D'],
  ],
  'squeeze and excite': [
    (net, x) => {
      const mean = net.graph.add('Mean', [x, net.graph.ints([1, 2])], {keep_dims: true});
      return net.op('Mul', x, net.op('Sigmoid', net.conv('a', mean, [1, 1, WIDTH, WIDTH])));
    },
    ['Mean', 'Mul', 'Sigmoid'],
  ],
  'a dense layer on an image, with its kernel transposed': [
    (net, x) => net.graph.add('BatchMatMulV2', [x, net.weights([WIDTH, WIDTH])], {adj_y: true}),
    ['BatchMatMulV2'],
  ],
  'a split, with its halves swapped': [
    (net, x) => {
      const halves = net.graph.add('Split', [net.graph.ints([3], []), x], {num_split: 2});
      return net.graph.add('ConcatV2', [`${halves}:1`, halves, net.graph.ints([3], [])], {N: 2});
    },
    ['ConcatV2', 'Split'],
  ],
};
