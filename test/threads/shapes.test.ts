import {afterAll, beforeAll, expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import * as q from '../../src/entries/root.js';
import {pieces} from './stress.js';

tf.enableProdMode();

beforeAll(() => q.setThreadCount(4));
afterAll(() => q.setThreadCount(1));

const {conv2d, dense, depthwiseConv2d} = tf.layers;
const SAME = {kernelSize: 3, padding: 'same'};

async function piecesOf(layer) {
  const quantized = q.quantizeModel(tf.sequential({layers: [layer]}));
  const x = tf.randomUniform([1, ...layer.batchInputShape.slice(1)], -1, 1, 'float32', 1);
  await q.calibrate(quantized, x);
  const model = await q.toInt8Model(quantized);
  const {offered} = pieces;
  model.predict(x);
  return pieces.offered - offered;
}

test.each([
  ['one row of a dense layer', () => dense({inputShape: [1024], units: 512})],
  ['a small image with many channels', () => conv2d({...SAME, inputShape: [2, 2, 256], filters: 256})],
  ['a large image with few', () => conv2d({...SAME, inputShape: [96, 96, 3], filters: 4})],
  ['a depthwise layer', () => depthwiseConv2d({...SAME, inputShape: [7, 7, 512]})],
])('%s has a piece for each thread', async (_, layer) => expect(await piecesOf(layer())).toBeGreaterThanOrEqual(4));

test('small work stays on the caller', async () => {
  expect(await piecesOf(conv2d({...SAME, inputShape: [8, 8, 4], filters: 8}))).toBe(0);
  const {offered} = pieces;
  q.dilation2d(tf.ones([1, 8, 8, 1]), tf.range(0, 25).reshape([5, 5, 1]), 1, 'same');
  expect(pieces.offered).toBe(offered);
});
