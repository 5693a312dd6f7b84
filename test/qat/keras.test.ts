import {readFileSync} from 'node:fs';
import {afterEach, expect, jest, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import * as q from '../../src/entries/root.js';
import {cleanUpEachTest, relativeError, rowsOf} from './helpers.js';
import {saved} from './models.js';

cleanUpEachTest();

const cases = JSON.parse(readFileSync('test/fixtures/keras_layers.json', 'utf8'));
const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
afterEach(() => warn.mockClear());

function modelOf({name, args, weights}) {
  const given = {...args, name: 'subject', inputShape: [5, 7, 2], weights: weights.map(each => tf.tensor(each))};
  return tf.sequential({layers: [tf.layers[name](given)]});
}

test.each(cases)('$name $args follows tfjs, with a warning and a line in the report', async keras => {
  const [float, x] = [modelOf(keras), tf.tensor(keras.x)];
  const model = q.quantizeModel(float);
  expect(warn.mock.calls).toEqual([[expect.stringMatching(/^quantizeModel: layer 'subject'.*followKeras: true/)]]);
  await q.calibrate(model, x);
  expect((await rowsOf(model)).subject.warning).toMatch(/Keras/);
  expect(relativeError((await q.toInt8Model(model)).predict(x), float.predict(x))).toBeLessThan(0.03);
  q.quantizeModel(float, {followKeras: false});
  expect(warn).toHaveBeenCalledTimes(1);
});

test.each(cases)('$name $args follows Keras when asked, reloaded and exported too', async keras => {
  const [x, y] = [tf.tensor(keras.x), tf.tensor(keras.y)];
  const quantized = q.quantizeModel(modelOf(keras), {followKeras: true});
  await q.calibrate(quantized, x);
  const model = await tf.loadLayersModel(tf.io.fromMemory(await saved(quantized)));
  expect(model.outputs[0].shape.slice(1)).toEqual(y.shape.slice(1));
  for (const each of [model, await q.toInt8Model(model)]) expect(relativeError(each.predict(x), y)).toBeLessThan(0.03);
  expect([(await rowsOf(model)).subject.warning, warn.mock.calls]).toEqual([undefined, []]);
});

test.each(cases)("$name $args has Keras's values and gradient when it is skipped", keras => {
  const model = q.quantizeModel(modelOf(keras), {followKeras: true, overrides: {subject: {skip: true}}});
  const x = tf.tensor(keras.x);
  expect(relativeError(model.predict(x), tf.tensor(keras.y))).toBeLessThan(1e-6);
  const dx = tf.grad(input => model.apply(input, {training: true}).square().sum())(x);
  expect(relativeError(dx, tf.tensor(keras.dx))).toBeLessThan(1e-6);
});

test('a difference that cannot be mended is refused', () => {
  const args = {name: 'up', inputShape: [4, 4, 1], filters: 1, kernelSize: 3, dilationRate: 2, strides: 2};
  const float = tf.sequential({layers: [tf.layers.conv2dTranspose(args)]});
  expect(() => q.quantizeModel(float, {followKeras: true})).toThrow("followKeras cannot mend layer 'up'");
});
