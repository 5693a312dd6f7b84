import {describe, expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import * as q from '../../src/entries/root.js';
import {cleanUpEachTest, noise, rangesOf, rowsOf} from './helpers.js';
import {denseNet, normalizedNet, saved} from './models.js';

cleanUpEachTest();

const [x, y] = [noise([24, 4, 4, 1]), tf.oneHot(tf.range(0, 24, 1, 'int32').mod(10).toInt(), 10)];

function compiled(model, optimizer: tf.Optimizer = tf.train.adam(0.01)) {
  model.compile({optimizer, loss: 'categoricalCrossentropy'});
  return model;
}

describe.each(['movingAverage', 'learned'])('%s ranges', rangeMode => {
  const quantized = (optimizer?) => compiled(q.quantizeModel(denseNet(4), {rangeMode}), optimizer);

  test('start from the first batch, and then move only in training', async () => {
    const model = quantized();
    await model.trainOnBatch(x, y);
    const first = await rangesOf(model);
    expect(first[0]).toEqual([x.min().arraySync(), x.max().arraySync()]);
    model.predict(x.mul(9));
    model.evaluate(x.mul(9), y);
    expect(await rangesOf(model)).toEqual(first);
    for (let i = 0; i < 3; i++) await model.trainOnBatch(x.mul(3), y);
    expect((await rangesOf(model))[1]).not.toEqual(first[1]);
  });

  test('freeze and thaw in the middle of training', async () => {
    const model = quantized();
    for (let i = 0; i < 3; i++) await model.trainOnBatch(x.mul(1 + i), y);
    q.freezeRanges(model);
    const frozen = await rangesOf(model);
    for (let i = 0; i < 3; i++) await model.trainOnBatch(x.mul(5), y);
    await q.calibrate(model, x.mul(7));
    expect(await rangesOf(model)).toEqual(frozen);
    q.freezeRanges(model, false);
    await model.trainOnBatch(x.mul(5), y);
    expect(await rangesOf(model)).not.toEqual(frozen);
  });

  test('stay finite and open whatever the data and the learning rate', async () => {
    const factors = fc.array(fc.constantFrom(0, 1, -1, 1e-20, 1e20, NaN, Infinity), {minLength: 1, maxLength: 4});
    const property = fc.asyncProperty(factors, fc.constantFrom(0.01, 1e6), async (each, rate) => {
      const model = quantized(tf.train.sgd(rate));
      for (const factor of each) await model.trainOnBatch(x.abs().mul(factor), y);
      for (const [min, max] of await rangesOf(model)) expect(min <= 0 && max > 0 && max - min < Infinity).toBe(true);
    });
    await fc.assert(property, {seed: 1, numRuns: 25});
  });

  test('are saved in mid-training, and training goes on as it would have', async () => {
    const model = compiled(q.quantizeModel(normalizedNet(4), {rangeMode, activationBits: 4}), tf.train.sgd(0.05));
    for (let i = 0; i < 3; i++) await model.trainOnBatch(x, y);
    const reloaded = compiled(await tf.loadLayersModel(tf.io.fromMemory(await saved(model))), tf.train.sgd(0.05));
    expect(await q.quantizationReport(reloaded)).toEqual(await q.quantizationReport(model));
    for (let i = 0; i < 3; i++)
      expect(await reloaded.trainOnBatch(x.mul(2), y)).toBe(await model.trainOnBatch(x.mul(2), y));
    expect(await rangesOf(reloaded)).toEqual(await rangesOf(model));
  });
});

test('a model that has seen no data says so, after a reload too', async () => {
  const model = q.quantizeModel(denseNet(4));
  const reloaded = await tf.loadLayersModel(tf.io.fromMemory(await saved(model)));
  const before = tf.memory().numTensors;
  for (const each of [model, reloaded])
    expect(() => each.predict(x)).toThrow(/has seen no data. Call calibrate\(\) or fit\(\)/);
  await expect(q.toInt8Model(model)).rejects.toThrow(/^toInt8Model: .* has seen no data/);
  expect(tf.memory().numTensors).toBe(before);
});

describe('calibrate', () => {
  const batches = x.split(3);
  async function* stream() {
    yield* batches;
  }
  test.each([
    ['a tensor', () => x, 3],
    ['a list of batches', () => batches, 3],
    ['an async iterable', stream, undefined],
    ['a dataset', () => tf.data.array(x.arraySync().map(xs => ({xs, ys: 0}))).batch(8), undefined],
  ])('covers all of %s, reports progress and leaks nothing', async (_, data, totalBatches) => {
    const model = q.quantizeModel(normalizedNet(4));
    const weights = () =>
      model.weights.filter(({name}) => !name.includes('_quant/')).map(weight => weight.read().arraySync());
    const [untrained, tensors, progress] = [weights(), tf.memory().numTensors, []];
    await q.calibrate(model, data(), {batchSize: 8, onProgress: step => progress.push(step)});
    expect(tf.memory().numTensors).toBe(tensors);
    expect(progress).toEqual([1, 2, 3].map(done => ({batches: done, totalBatches})));
    expect((await rangesOf(model))[0]).toEqual([x.min().arraySync(), x.max().arraySync()]);
    expect(weights()).toEqual(untrained);
  });

  test.each([
    [() => [], 'calibrate: data holds no samples'],
    [() => [x, noise([2, 5, 4, 1])], 'calibrate: data must have shape [null,4,4,1], got [2,5,4,1]'],
    [() => [[1, 2]], 'calibrate: data must be a tensor for each'],
    [() => x.div(0), 'calibrate: data must give finite activations'],
  ])('changes nothing when it fails (%#)', async (make, message) => {
    const [model, data] = [q.quantizeModel(denseNet(4)), make()];
    await q.calibrate(model, x.mul(2));
    const [ranges, tensors] = [await rangesOf(model), tf.memory().numTensors];
    await expect(q.calibrate(model, data)).rejects.toThrow(message);
    expect([await rangesOf(model), tf.memory().numTensors]).toEqual([ranges, tensors]);
  });

  test('refuses a float model', () =>
    expect(q.calibrate(denseNet(4), x)).rejects.toThrow('calibrate: model has no quantized layer'));
});

test('the report points at the layer with the fewest bits', async () => {
  const model = q.quantizeModel(normalizedNet(4), {overrides: {second: {weightBits: 2, activationBits: 2}}});
  await q.calibrate(model, x);
  const {first, second} = await rowsOf(model, x);
  for (const part of ['weights', 'activations']) {
    expect([first[part].bits, second[part].bits]).toEqual([8, 2]);
    expect(first[part].error).toBeGreaterThan(0);
    expect(second[part].error).toBeGreaterThan(10 * first[part].error);
  }
});
