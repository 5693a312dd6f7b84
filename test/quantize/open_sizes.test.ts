import {expect, test} from '@jest/globals';
import {noise, opsOf, relativeError} from '../qat/helpers.js';
import {onWasm, quantized} from './helpers.js';
import {around, IMAGE, Net} from './models.js';

onWasm();

const dense = (net: Net, x: string, size = 64) => net.op('BatchMatMulV2', x, net.weights([size, size]));

/** Each takes a sequence of any length. */
const BODIES: Record<string, (net: Net, x: string) => string> = {
  'a split along the length, once that is last'(net, x) {
    const turned = net.op('Transpose', dense(net, x), [0, 2, 1]);
    const halves = net.graph.add('Split', [net.graph.ints([-1], []), turned], {num_split: 2});
    return dense(net, net.op('Transpose', net.op('Sub', halves, `${halves}:1`), [0, 2, 1]));
  },
  'a split along the batch, once that is not first'(net, x) {
    const turned = net.op('Transpose', dense(net, x), [1, 0, 2]);
    const doubled = net.graph.add('ConcatV2', [turned, net.op('Abs', turned), net.graph.ints([1], [])], {N: 2});
    return dense(net, `${net.graph.add('Split', [net.graph.ints([1], []), doubled], {num_split: 2})}:1`);
  },
  'attention spelled with matmul'(net, x) {
    const scores = net.graph.add('BatchMatMulV2', [dense(net, x), dense(net, x)], {adj_y: true});
    return dense(net, net.op('BatchMatMulV2', net.op('Softmax', net.op('Mul', scores, 0.05)), dense(net, x)));
  },
};

test.each(Object.keys(BODIES))('%s is calibrated at one size and runs at another', async name => {
  const net = new Net(1);
  const source = net.load(BODIES[name](net, net.placeholder('x', [null, null, 64])));
  const {model, report} = await quantized(source, {data: noise([8, 64, 64])});
  expect(report.layers.some(({mode}) => mode !== 'float')).toBe(true);
  for (const x of [noise([2, 96, 64], 5), noise([3, 40, 64], 6)]) {
    const [actual, expected] = [model.predict(x), source.predict(x)];
    expect(actual.shape).toEqual(expected.shape);
    expect(relativeError(actual, expected)).toBeLessThan(0.05);
  }
});

test('a product of two float values is a program of its own, where a logarithm parts it from the net', async () => {
  const net = new Net(1);
  const x = net.placeholder('x', [null, 64, 64]);
  const source = net.load(
    dense(net, net.op('Log', net.op('AddV2', net.op('Square', net.op('BatchMatMulV2', x, x)), 1))),
  );
  const {model} = await quantized(source, {data: noise([8, 64, 64])});
  expect(opsOf(model).filter(op => /Program|MatMul/.test(op))).toEqual(['QuantOpsProgram', 'QuantOpsProgram']);
  const other = noise([2, 64, 64], 5);
  expect(relativeError(model.predict(other), source.predict(other))).toBeLessThan(0.05);
});

test.each([
  [0, 0],
  [2, 2],
  [-1, -1],
  [1, -1],
  [-Infinity, -100],
])('a layer that is clamped from %d to %d, and so constant, quantizes', async (min, max) => {
  const source = around((net, x) => net.op('Minimum', net.op('Maximum', net.conv('a', x, [3, 3, 32, 32]), min), max));
  const {model} = await quantized(source, {data: noise([8, ...IMAGE])});
  const x = noise([2, ...IMAGE], 9);
  expect(relativeError(model.predict(x), source.predict(x))).toBeLessThan(0.02);
});

test.each([
  ['SAME', 3, 0],
  ['VALID', 3, 1],
  ['VALID', 2, 1],
  ['SAME', 4, -1],
])(
  'a transposed convolution at an open size is integer: %s, %i taps, and twice the size plus %i',
  async (padding, taps, extra) => {
    const net = new Net(2);
    const {graph} = net;
    const x = net.conv('first', net.placeholder('image', [null, null, null, 8]), [3, 3, 8, 32], 'Relu');
    const sizeAt = (axis: number) =>
      graph.add('StridedSlice', [net.op('Shape', x), ...[axis, axis + 1, 1].map(each => graph.ints([each]))], {
        shrink_axis_mask: 1,
      });
    const whole = (value: number) => graph.ints([value], []);
    const grown = (axis: number) =>
      net.op('AddV2', net.op('Mul', net.op('Sub', sizeAt(axis), whole(1)), whole(2)), whole(2 + extra));
    const sizes = net.op('Pack', sizeAt(0), grown(1), grown(2), whole(32));
    const up = graph.add('Conv2DBackpropInput', [sizes, net.weights([taps, taps, 32, 32], 64), x], {
      strides: [1, 2, 2, 1],
      padding,
    });
    const source = net.load(net.conv('last', up, [3, 3, 32, 32]));
    for (const maxError of [undefined, 0.003]) {
      const {model} = await quantized(source, {data: noise([8, 12, 12, 8]), maxError});
      expect(opsOf(model).sort()).toEqual(['Identity', 'Placeholder', 'QuantOpsProgram']);
      const other = noise([2, 7, 10, 8], 3);
      expect(relativeError(model.predict(other), source.predict(other))).toBeLessThan(1.2 * (maxError ?? 0.03));
    }
  },
);
