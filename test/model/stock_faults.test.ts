// Forms that stock tfjs gets wrong. Each expected value is worked out by hand from TensorFlow's definition of the op.
import {describe, expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import '@tensorflow/tfjs-backend-wasm';
import {optimizeGraphModel} from '../../src/entries/root.js';
import {textList} from '../../src/model/node.js';
import {cleanUpEachTest, opsOf} from '../qat/helpers.js';
import {Net, SAME} from '../quantize/models.js';

cleanUpEachTest();

async function optimized(x, build: (net: Net, x: string) => string[]) {
  const [net, input] = [new Net(1), tf.tensor(x)];
  const model = await optimizeGraphModel(
    net.load(
      ...build(
        net,
        net.placeholder(
          'x',
          input.shape.map(() => null),
        ),
      ),
    ),
  );
  return {ops: opsOf(model), outputs: [model.predict(input)].flat().map(output => output.arraySync())};
}

describe.each(['cpu', 'wasm'])('on %s', backend => {
  test.each(['apart', 'fused'])('a depthwise convolution, a bias and a leaky ReLU, %s', async form => {
    await tf.setBackend(backend);
    const {outputs} = await optimized([[[[1, -2]]]], (net, x) => {
      const {graph} = net;
      const [kernel, bias] = [graph.floats([2, 3], [1, 1, 2, 1]), graph.floats([1, -2])];
      const fusion = {fused_ops: textList(['BiasAdd', 'LeakyRelu']), num_args: 1, leakyrelu_alpha: 0.25};
      if (form === 'fused') return [graph.add('FusedDepthwiseConv2dNative', [x, kernel, bias], {...SAME, ...fusion})];
      const sums = net.op('BiasAdd', graph.add('DepthwiseConv2dNative', [x, kernel], SAME), bias);
      return [graph.add('LeakyRelu', [sums], {alpha: 0.25})];
    });
    expect(outputs).toEqual([[[[[3, -2]]]]]);
  });

  const [ROWS, KERNEL, BIAS] = [
    [
      [1, 2],
      [3, 4],
    ],
    [
      [1, 0],
      [0, 1],
      [1, 1],
    ],
    [10, 20, 30],
  ];
  const SUMS = [
    [11, 22, 33],
    [13, 24, 37],
  ];

  test('a transposed product with a bias is fused, with its kernel turned', async () => {
    await tf.setBackend(backend);
    const {ops, outputs} = await optimized(ROWS, (net, x) => {
      const sums = net.graph.add('MatMul', [x, net.graph.floats(KERNEL.flat(), [3, 2])], {transpose_b: true});
      return [net.op('BiasAdd', sums, net.graph.floats(BIAS))];
    });
    expect([ops, outputs]).toEqual([expect.arrayContaining(['_FusedMatMul']), [SUMS]]);
  });

  test('the fused kernel, which an earlier release saved with transposes', async () => {
    await tf.setBackend(backend);
    const [a, b, bias] = [ROWS, KERNEL, BIAS].map(values => tf.tensor(values));
    expect(tf.fused.matMul({a, b, bias, transposeB: true}).arraySync()).toEqual(SUMS);
    expect(tf.fused.matMul({a: a.transpose(), b: b.transpose(), bias, transposeA: true}).arraySync()).toEqual(SUMS);
    const stacked = tf.fused.matMul({a: tf.stack([a, a]), b: b.transpose(), bias, activation: 'relu'});
    expect(stacked.arraySync()).toEqual([SUMS, SUMS]);
  });

  test('slopes that widen their input', async () => {
    await tf.setBackend(backend);
    const [column, slopes, expected] = [
      [[-4], [2]],
      [0.25, 0.5],
      [
        [-1, -2],
        [2, 2],
      ],
    ];
    const {ops, outputs} = await optimized(column, (net, x) => [
      net.op('Maximum', x, net.op('Mul', x, net.graph.floats(slopes))),
    ]);
    expect([ops.includes('Prelu'), outputs]).toEqual([false, [expected]]);
    expect(tf.prelu(column, slopes).arraySync()).toEqual(expected);
    expect(
      tf
        .prelu(
          [
            [-4, -8],
            [-4, 2],
          ],
          [[0.25], [0.5]],
        )
        .arraySync(),
    ).toEqual([
      [-1, -2],
      [-2, 2],
    ]);
  });

  test.each(['a constant', 'computed'])('a split whose first size is -1, in sizes that are %s', async form => {
    await tf.setBackend(backend);
    const {outputs} = await optimized([1, 2, 3, 4, 5, 6], (net, x) => {
      const {graph} = net;
      const computed = () => net.op('Minimum', net.op('Shape', x), [-1, 4]);
      const sizes = form === 'computed' ? computed() : graph.ints([-1, 4]);
      const parts = graph.add('SplitV', [x, sizes, graph.ints([0], [])], {num_split: 2});
      return [parts, `${parts}:1`];
    });
    expect(outputs).toEqual([
      [1, 2],
      [3, 4, 5, 6],
    ]);
  });
});
