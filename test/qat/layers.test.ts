import {expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import * as q from '../../src/entries/root.js';
import {cleanUpEachTest, noise} from './helpers.js';
import {saved} from './models.js';

cleanUpEachTest();

const single = (layer, shape) => tf.sequential({layers: [tf.layers.inputLayer({inputShape: shape}), layer]});

test('the layers give what their ops give', () => {
  const [x, filter] = [noise([2, 4, 6, 4]), noise([2, 3, 4], 2)];
  const morphology = {kernelSize: [2, 3], strides: [1, 2], padding: 'same', dilationRate: 2, weights: [filter]};
  for (const [layer, expected] of [
    [q.spaceToDepthLayer({blockSize: 2}), q.spaceToDepth(x, 2)],
    [q.depthToSpaceLayer({blockSize: 2, dataFormat: 'channelsFirst'}), q.depthToSpace(x, 2, 'NCHW')],
    [q.dilation2dLayer(morphology), q.dilation2d(x, filter, [1, 2], 'same', 2)],
    [q.erosion2dLayer(morphology), q.erosion2d(x, filter, [1, 2], 'same', 2)],
  ]) {
    const model = single(layer, [4, 6, 4]);
    expect(model.outputShape).toEqual([null, ...expected.shape.slice(1)]);
    expect(model.predict(x).arraySync()).toEqual(expected.arraySync());
  }
});

test('open sizes stay open', () => {
  expect(single(q.spaceToDepthLayer({blockSize: 2}), [null, 6, 3]).outputShape).toEqual([null, null, 3, 12]);
  expect(single(q.dilation2dLayer({kernelSize: 3}), [null, 6, 3]).outputShape).toEqual([null, null, 4, 3]);
});

test('a model of all of them trains, summarizes, saves and reloads', async () => {
  const model = tf.sequential({
    layers: [
      q.spaceToDepthLayer({blockSize: 2, inputShape: [4, 4, 1]}),
      q.dilation2dLayer({kernelSize: 2, padding: 'same'}),
      q.erosion2dLayer({kernelSize: 2, padding: 'same'}),
      q.fakeQuantLayer({bits: 6, rangeMode: 'learned'}),
      q.depthToSpaceLayer({blockSize: 2}),
    ],
  });
  const x = noise([16, 4, 4, 1]);
  model.compile({optimizer: tf.train.adam(0.05), loss: 'meanSquaredError'});
  const {loss} = (await model.fit(x, x, {epochs: 20, shuffle: false, verbose: 0})).history;
  expect(loss[19]).toBeLessThan(loss[0] / 2);

  const lines = [];
  model.summary(100, undefined, line => lines.push(line));
  expect(lines.join('\n')).toMatch(/Trainable params: 34/);
  const reloaded = await tf.loadLayersModel(tf.io.fromMemory(await saved(model)));
  expect(reloaded.predict(x).arraySync()).toEqual(model.predict(x).arraySync());
});

test.each([
  [() => q.spaceToDepthLayer({blockSize: 1}), 'spaceToDepthLayer: blockSize must be an integer of at least 2, got 1'],
  [() => single(q.spaceToDepthLayer({blockSize: 2}), [5, 4, 3]), 'height 5 is not divisible by blockSize 2'],
  [() => q.erosion2dLayer({kernelSize: 0}), 'erosion2dLayer: kernelSize must be an integer of at least 1, got 0'],
  [
    () => single(q.dilation2dLayer({kernelSize: 2}), [5, 4]),
    'dilation2dLayer: the input must be [batch,height,width,channels]',
  ],
  [() => q.fakeQuantLayer({bits: 17}), 'fakeQuantLayer: bits must be an integer from 2 to 16, got 17'],
  [() => q.fakeQuantLayer({momentum: 1}), 'fakeQuantLayer: momentum must be at least 0 and below 1, got 1'],
])('bad arguments are named (%#)', (make, message) => expect(make).toThrow(message));
