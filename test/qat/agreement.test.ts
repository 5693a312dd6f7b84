import {expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import {loadDigits} from '../../examples/mnist/digits.js';
import {quantizeModel, toInt8Model} from '../../src/entries/root.js';
import {cleanUpEachTest, opsOf} from './helpers.js';
import {denseNet, normalizedNet, residualNet, saved} from './models.js';

const [SIDE, TRAINING, HELD_OUT] = [9, 960, 1000];

const {pixels, labels} = loadDigits();
const count = TRAINING + HELD_OUT;
const images = tf
  .tensor4d(pixels.slice(0, count * 784), [count, 28, 28, 1], 'float32')
  .div(255)
  .avgPool(3, 3, 'valid');
const [x, heldX] = images.split([TRAINING, HELD_OUT]);
const [y, heldY] = tf.oneHot(tf.tensor1d(labels.slice(0, count), 'int32'), 10).split([TRAINING, HELD_OUT]);

cleanUpEachTest();

function train(model: tf.LayersModel, rate: number) {
  model.compile({optimizer: tf.train.adam(rate), loss: 'categoricalCrossentropy'});
  return model.fit(x, y, {epochs: 2, batchSize: 24, shuffle: false, verbose: 0});
}

const share = (a, b) => a.argMax(1).equal(b.argMax(1)).mean().dataSync()[0];

test.each([
  ['a dense net', denseNet, {}],
  ['a dense net at 2 bits', denseNet, {weightBits: 2, activationBits: 2}],
  ['a net with batch normalization', normalizedNet, {}],
  ['a net with batch normalization at 3 bits', normalizedNet, {weightBits: 3, activationBits: 3}],
  ['a residual depthwise net', residualNet, {}],
  [
    'a residual depthwise net at 4 bits, learned',
    residualNet,
    {weightBits: 4, activationBits: 4, rangeMode: 'learned'},
  ],
])('the export of %s picks the classes that training left', async (_, build, options) => {
  const float = build(SIDE);
  await train(float, 0.01);
  const quantized = quantizeModel(float, options);
  await train(quantized, 0.003);
  const int8 = await tf.loadGraphModel(tf.io.fromMemory(await saved(await toInt8Model(quantized))));

  const answers = int8.predict(heldX);
  expect(share(answers, quantized.predict(heldX, {batchSize: 250}))).toBeGreaterThanOrEqual(0.99);
  expect(share(answers, heldY)).toBeGreaterThan(0.6);
  expect(opsOf(int8).filter(op => /BatchNorm|Conv2D|MatMul|QuantOpsLayer/.test(op))).toEqual([]);
});
