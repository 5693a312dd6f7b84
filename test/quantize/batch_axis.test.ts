import {expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import {noise, relativeError} from '../qat/helpers.js';
import {onWasm, quantized} from './helpers.js';
import {Net} from './models.js';

onWasm();

function twoLayers(net: Net, x: string) {
  return net.conv('last', net.conv('first', x, [3, 1, 32, 32], 'Relu'), [3, 1, 32, 32]);
}

/** Each has no batch axis, with the shape of one sample. */
const UNBATCHED: Record<string, [(net: Net) => string, number[]]> = {
  'a sound, in frames': [net => net.op('Reshape', net.placeholder('x', [null]), [1, -1, 1, 32]), [2048]],
  'a sound that is padded to a frame': [
    net => {
      const padded = net.op('Pad', net.placeholder('x', [null]), net.graph.ints([0, 2048], [1, 2]));
      return net.op('Reshape', net.op('Slice', padded, [0], [2048]), [1, -1, 1, 32]);
    },
    [2048],
  ],
  'frames of features': [net => net.op('Reshape', net.placeholder('x', [null, 32]), [1, -1, 1, 32]), [64, 32]],
  'one image': [
    net => net.op('ExpandDims', net.placeholder('x', [null, null, 32]), net.graph.ints([0], [])),
    [8, 8, 32],
  ],
};

const FORMS = {
  'a list': shape => Array.from({length: 8}, (_, seed) => noise(shape, seed + 1)),
  'a stack': shape => noise([8, ...shape]),
};

const CASES = Object.keys(UNBATCHED).flatMap(name => Object.keys(FORMS).map(form => [name, form]));

test.each(CASES)('%s is not cut, in %s of samples', async (name, form) => {
  const [[begin, shape], net] = [UNBATCHED[name], new Net(1)];
  const source = net.load(twoLayers(net, begin(net)));
  const {model, report} = await quantized(source, {data: FORMS[form](shape)});
  expect([report.samples, report.layers[0].mode]).toEqual([{calibrated: 6, keptOut: 2}, 'integer']);
  const x = noise(shape, 99);
  expect(relativeError(model.predict(x), source.predict(x))).toBeLessThan(2 * report.outputs[0].error);
});

test.each([
  ['lays the batch out last', (net: Net, x: string) => net.op('Transpose', twoLayers(net, x), [3, 1, 2, 0])],
  ['takes only one image', (net: Net, x: string) => twoLayers(net, net.op('Reshape', x, [1, 64, 1, 32]))],
  ['mixes the batch at its end', (net: Net, x: string) => net.op('Max', twoLayers(net, x), [0])],
])('a batch is cut for a model that %s', async (_, body) => {
  const net = new Net(1);
  const source = net.load(body(net, net.placeholder('x', [null, 8, 8, 32])));
  const {report} = await quantized(source, {data: noise([8, 8, 8, 32])});
  expect(report.samples).toEqual({calibrated: 6, keptOut: 2});
});

test('a list of numbers is cut for a model that takes each alone', async () => {
  const net = new Net(1);
  const column = net.op('Reshape', net.placeholder('x', [null]), [-1, 1]);
  const source = net.load(net.op('MatMul', column, net.weights([1, 4])));
  const {report} = await quantized(source, {data: tf.range(0, 8)});
  expect(report.samples).toEqual({calibrated: 6, keptOut: 2});
});

test('one tensor for an input with no batch axis is one sample, and the error says so', async () => {
  const net = new Net(1);
  const source = net.load(twoLayers(net, UNBATCHED['a sound, in frames'][0](net)));
  await expect(quantized(source, {data: noise([2048]), maxError: 0.1})).rejects.toThrow('first axis is no batch');
});
