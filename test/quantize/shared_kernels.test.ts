import {expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import {Heap} from '../../kernels/simd/program/heap.js';
import {optimizeGraphModel} from '../../src/entries/root.js';
import {noise, opsOf, relativeError} from '../qat/helpers.js';
import {onWasm, quantized} from './helpers.js';
import {Net} from './models.js';

onWasm();

const [WIDTH, STEPS] = [512, 12];
const KERNEL_SIZE = WIDTH * WIDTH;

const fake = (net: Net, x: string, max: number) =>
  net.graph.add('FakeQuantWithMinMaxArgs', [x], {min: {f: -max}, max: {f: max}});

/** How each step reads the one kernel, and what it makes of its sums. */
const STYLES: Record<string, (net: Net, state: string, kernel: string) => string> = {
  'in one program': (net, state, kernel) => net.op('Tanh', net.op('MatMul', state, kernel)),
  'in a program each': (net, state, kernel) => net.op('Sin', net.op('MatMul', state, kernel)),
  'sliced and turned in each step'(net, state, kernel) {
    const turned = net.op('Transpose', net.op('Slice', kernel, [0, 0], [WIDTH, WIDTH]), [1, 0]);
    return net.op('Tanh', net.op('MatMul', state, turned));
  },
  'with gains of its own in each step': (net, state, kernel) =>
    net.op('Tanh', net.op('Mul', net.op('MatMul', state, kernel), net.floats([WIDTH], 0.3, 1))),
  'trained with fake quantization': (net, state, kernel) =>
    net.op('Tanh', fake(net, net.op('MatMul', fake(net, state, 4), fake(net, kernel, 0.06)), 4)),
};

function unrolled(style: string) {
  const net = new Net(1);
  const [x, kernel] = [net.placeholder('x', [null, WIDTH]), net.weights([WIDTH, WIDTH], 4 * WIDTH)];
  let state = x;
  for (let step = 0; step < STEPS; step++) state = net.op('AddV2', STYLES[style](net, state, kernel), x);
  return net.load(state);
}

const CASES = Object.keys(STYLES).flatMap(style => [
  [style, 'with data'],
  [style, 'with none'],
]);

test.each(CASES)('a kernel of twelve steps, %s, is stored and packed once, %s', async (style, form) => {
  const source = unrolled(style);
  const {model, report} = await quantized(source, form === 'with data' ? {data: noise([32, WIDTH])} : {});
  expect(report.layers.filter(({mode}) => mode !== 'float')).toHaveLength(STEPS);
  expect(model.artifacts.weightData.byteLength).toBeLessThan(1.5 * KERNEL_SIZE);
  const x = noise([3, WIDTH], 9);
  expect(relativeError(model.predict(x), source.predict(x))).toBeLessThan(0.05);
  // Packed weights take two bytes each.
  expect(Heap.bytes).toBeLessThan(3 * 2 * KERNEL_SIZE);
  model.dispose();
  expect(Heap.bytes).toBe(0);
});

test('folding stores the turned kernel once', async () => {
  const model = await optimizeGraphModel(unrolled('sliced and turned in each step'));
  expect(opsOf(model)).not.toContain('Transpose');
  expect(model.artifacts.weightData.byteLength).toBe(4 * KERNEL_SIZE);
});

test('programs that share a weight run on the loops too', async () => {
  const {model} = await quantized(unrolled('in a program each'));
  const x = noise([1, WIDTH]);
  const expected = model.predict(x).arraySync();
  tf.env().set('QUANT_OPS_SIMD', false);
  const actual = model.predict(x).arraySync();
  tf.env().set('QUANT_OPS_SIMD', true);
  model.dispose();
  expect(actual).toEqual(expected);
});
