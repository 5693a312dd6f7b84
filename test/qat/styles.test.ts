import {beforeAll, expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import '../../src/entries/wasm.js';
import * as q from '../../src/entries/root.js';
import {cleanUpEachTest, noise, opsOf, relativeError, rowsOf, varyWeights} from './helpers.js';
import {saved, seeded} from './models.js';
import {STYLES} from './styles.js';

beforeAll(() => tf.setBackend('wasm'));
cleanUpEachTest();

const listOf = (model, x) => [model.predict(x)].flat();
const inputOf = model => noise([16, ...model.inputs[0].shape.slice(1).map(size => size ?? 5)]);

/** Not `fit`, which cannot add the losses of outputs with different shapes. */
function lossesOf(model, x) {
  const optimizer = tf.train.adam(0.01);
  const variables = model.trainableWeights.map(weight => weight.read());
  const loss = () => tf.addN([model.apply(x, {training: true})].flat().map(y => y.sub(0.9).square().mean()));
  return Array.from({length: 8}, () => optimizer.minimize(loss, true, variables).dataSync()[0]);
}

test.each(Object.entries(STYLES))('%s trains on wasm, and exports as one program', async (_, build) => {
  const float = varyWeights(build());
  const x = inputOf(float);
  const quantized = q.quantizeModel(float, {followKeras: false});
  await q.calibrate(quantized, x);
  listOf(float, x).forEach((y, i) => expect(relativeError(listOf(quantized, x)[i], y)).toBeLessThan(0.08));
  for (const model of [float, quantized]) {
    const losses = lossesOf(model, x);
    expect(losses.at(-1)).toBeLessThan(0.9 * losses[0]);
  }

  await q.calibrate(quantized, x);
  const reloaded = await tf.loadLayersModel(tf.io.fromMemory(await saved(quantized)));
  const int8 = await q.toInt8Model(reloaded);
  expect((await q.quantizationReport(reloaded)).filter(({floatReason}) => floatReason)).toEqual([]);
  expect(opsOf(int8).filter(op => !/Placeholder|Identity/.test(op))).toEqual(['QuantOpsProgram']);
  // Many values of a bilinear resize lie halfway between two levels, where floats fall either way.
  const allowed = float.layers.some(({interpolation}) => interpolation === 'bilinear') ? 0.05 : 0.015;
  listOf(quantized, x).forEach((y, i) => expect(relativeError(listOf(int8, x)[i], y)).toBeLessThan(allowed));
});

test.each([
  {kernelSize: 3, strides: 2, padding: 'same'},
  {kernelSize: [2, 4], strides: [3, 2], padding: 'valid', activation: 'relu'},
  {kernelSize: 1, strides: 2, padding: 'same', useBias: false},
  {kernelSize: 4, strides: 1, padding: 'same'},
])('a transposed convolution %j is integer at an open size, from 8 bits and from 16', async args => {
  const layer = seeded().transposed({name: 'up', inputShape: [null, null, 3], filters: 5, ...args});
  const float = varyWeights(tf.sequential({layers: [layer]}));
  const x = inputOf(float);
  for (const inputBits of [8, 16]) {
    const quantized = q.quantizeModel(float, {inputBits});
    await q.calibrate(quantized, x);
    const {up} = await rowsOf(quantized);
    expect([up.weights.channelLimits.length, up.floatReason]).toEqual([5, undefined]);
    expect(relativeError(quantized.predict(x), float.predict(x))).toBeLessThan(0.03);
    expect(relativeError((await q.toInt8Model(quantized)).predict(x), quantized.predict(x))).toBeLessThan(0.003);
  }
});

test.each(Object.entries(STYLES))('%s exports with 16-bit activations, and errs less', async (_, build) => {
  const float = varyWeights(build());
  const x = inputOf(float);
  const errors = [];
  for (const bits of [8, 16]) {
    const quantized = q.quantizeModel(float, {
      activationBits: bits,
      inputBits: bits,
      outputBits: bits,
      followKeras: false,
    });
    await q.calibrate(quantized, x);
    const int8 = await tf.loadGraphModel(tf.io.fromMemory(await saved(await q.toInt8Model(quantized))));
    errors.push(relativeError(listOf(int8, x)[0], listOf(float, x)[0]));
    expect(opsOf(int8).filter(op => /Conv|MatMul|Uniform/.test(op))).toEqual([]);
    if (bits === 16) expect(relativeError(listOf(int8, x)[0], listOf(quantized, x)[0])).toBeLessThan(2e-4);
  }
  expect(errors[1]).toBeLessThan(errors[0]);
});

test('one wide activation leaves every layer integer', async () => {
  const {dense, norm} = seeded();
  const named = name => dense({name, units: 16, activation: name === 'b' ? 'linear' : 'relu'});
  const float = tf.sequential({
    layers: [tf.layers.inputLayer({inputShape: [16]}), named('a'), named('b'), norm(), named('c'), named('d')],
  });
  const quantized = q.quantizeModel(float, {overrides: {b: {activationBits: 12}}});
  const x = inputOf(float);
  await q.calibrate(quantized, x);
  const {a, b, c, d} = await rowsOf(quantized);
  expect([a, b, c, d].filter(({floatReason}) => floatReason)).toEqual([]);
  expect(b.activations.bits).toBe(12);
  expect(relativeError((await q.toInt8Model(quantized)).predict(x), quantized.predict(x))).toBeLessThan(0.003);
});

test('a batch normalization of raw inputs stays float', async () => {
  const {dense, norm} = seeded();
  const float = tf.sequential({layers: [norm({name: 'scaler', inputShape: [2]}), dense({units: 3})]});
  float.layers[0].setWeights(
    [
      [1, 1],
      [0, 0],
      [0, 0],
      [1e6, 1],
    ].map(each => tf.tensor(each)),
  );
  const x = noise([64, 2]).mul([1000, 1]);
  const quantized = q.quantizeModel(float);
  await q.calibrate(quantized, x);
  expect(relativeError(quantized.predict(x), float.predict(x))).toBeLessThan(0.02);
  expect((await rowsOf(quantized)).scaler.floatReason).toBe('its input is float');
});

test('transfer learning: a frozen base under a new head, and then its top as well', async () => {
  const {conv, dense, norm} = seeded();
  const block = name => [
    conv({name, filters: 6, kernelSize: 3, strides: 2}),
    norm({name: `${name}_norm`}),
    tf.layers.reLU(),
  ];
  const base = varyWeights(
    tf.sequential({layers: [tf.layers.inputLayer({inputShape: [8, 8, 3]}), ...block('low'), ...block('top')]}),
  );
  base.trainable = false;
  const model = q.quantizeModel(tf.sequential({layers: [base, tf.layers.flatten(), dense({name: 'head', units: 2})]}));
  const x = inputOf(model).add(1);
  await q.calibrate(model, x);

  const changedBy = work => {
    const state = () => model.layers.map(layer => `${layer.getWeights().map(weight => weight.dataSync())}`);
    const before = state();
    const losses = work();
    expect(losses.at(-1)).toBeLessThan(losses[0]);
    return model.layers.filter((_, i) => state()[i] !== before[i]).map(({name}) => name);
  };
  expect(changedBy(() => lossesOf(model, x))).toEqual(['head', 'head_quant']);
  model.getLayer('top').trainable = true;
  expect(changedBy(() => lossesOf(model, x))).toEqual(['top', 'top_quant', 'head', 'head_quant']);
  expect(relativeError((await q.toInt8Model(model)).predict(x), model.predict(x))).toBeLessThan(0.01);
});
