import {expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import {optimizeGraphModel} from '../../src/entries/root.js';
import {noise, opsOf, relativeError} from '../qat/helpers.js';
import {onWasm, quantized} from './helpers.js';
import {around, IMAGE, Net, SAME, SPELLINGS} from './models.js';

onWasm();

const besides = (model, ops: RegExp) => opsOf(model).filter(op => !ops.test(op) && !/Placeholder|Identity/.test(op));

test.each(Object.entries(SPELLINGS))('optimizeGraphModel folds and fuses %s', async (_, [middle, left]) => {
  const source = around(middle);
  const optimized = await optimizeGraphModel(source);
  const x = noise([2, ...IMAGE]);
  expect(besides(optimized, /Fused(Conv|Depth|Mat)/).sort()).toEqual(left);
  expect(relativeError(optimized.predict(x), source.predict(x))).toBeLessThan(1e-5);
});

test.each(Object.entries(SPELLINGS))('%s becomes one program', async (_, [middle]) => {
  const source = around(middle);
  const {model, report} = await quantized(source, {data: noise([12, ...IMAGE])});
  const x = noise([3, ...IMAGE], 9);
  expect(besides(model, /^$/)).toEqual(['QuantOpsProgram']);
  expect(report.layers.filter(({mode}) => mode !== 'integer').map(({name, mode}) => [name, mode])).toEqual([
    ['last', 'hybrid'],
  ]);
  expect(relativeError(model.predict(x), source.predict(x))).toBeLessThan(0.04);
});

const TRANSPOSED = [
  ['SAME', 3, 2, 24],
  ['SAME', 4, 2, 23],
  ['SAME', 2, 3, 36],
  ['VALID', 3, 2, 25],
  ['VALID', 2, 2, 25],
];

test.each(TRANSPOSED)(
  'a %s transposed convolution of size %i and stride %i, to %i',
  async (padding, size, stride, side) => {
    const source = around((net, x) => {
      const inputs = [net.graph.ints([1, side, side, 32]), net.weights([size, size, 32, 32], 32), x];
      const sums = net.graph.add('Conv2DBackpropInput', inputs, {...SAME, padding, strides: [1, stride, stride, 1]});
      return net.op('Mul', sums, net.floats([32], -2, 2));
    }, 1);
    const {model} = await quantized(source, {data: noise([8, ...IMAGE])});
    const x = noise([1, ...IMAGE], 9);
    expect(besides(model, /^$/)).toEqual(['QuantOpsProgram']);
    expect(relativeError(model.predict(x), source.predict(x))).toBeLessThan(0.04);
  },
);

test('what feeds a quantizer is not folded', async () => {
  const normalized = SPELLINGS.FusedBatchNormV3[0];
  const source = around((net, x) => net.graph.add('FakeQuantWithMinMaxArgs', [normalized(net, x)], {min: -3, max: 3}));
  const optimized = await optimizeGraphModel(source);
  const x = noise([2, ...IMAGE]);
  expect(opsOf(optimized)).toContain('FusedBatchNormV3');
  expect(optimized.predict(x).arraySync()).toEqual(source.predict(x).arraySync());
});

test('a value with a second reader, or that is an output, is not folded away', async () => {
  const net = new Net(1);
  const sums = net.graph.add('Conv2D', [net.placeholder('image', [null, ...IMAGE]), net.weights([1, 1, 8, 4])], SAME);
  const biased = net.op('BiasAdd', net.op('Mul', sums, net.floats([4])), net.floats([4]));
  const source = net.load(net.op('Relu', biased), biased, net.op('Abs', sums));
  const x = noise([1, ...IMAGE]);
  const results = (await optimizeGraphModel(source)).predict(x);
  source.predict(x).forEach((expected, i) => expect(relativeError(results[i], expected)).toBeLessThan(1e-6));
  expect(tf.getBackend()).toBe('wasm');
});
