import {expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import {Heap} from '../../kernels/simd/program/heap.js';
import * as q from '../../src/entries/root.js';
import {cleanUpEachTest, noise} from '../qat/helpers.js';
import {saved, seeded} from '../qat/models.js';

cleanUpEachTest();

async function artifactsOf(filters: number) {
  const {conv} = seeded();
  const layers = [conv({inputShape: [null, null, 3], filters, kernelSize: 3}), conv({filters, kernelSize: 3})];
  const quantized = q.quantizeModel(tf.sequential({layers}));
  await q.calibrate(quantized, noise([1, 3, 3, 3]));
  return saved(await q.toInt8Model(quantized));
}

const predict = (model, side: number) => tf.tidy(() => model.predict(noise([1, side, side, 3])).dataSync());

test('packed weights and the arena do not grow with calls or sizes, and go with the model', async () => {
  const model = tf.loadGraphModelSync(await artifactsOf(32));
  predict(model, 40);
  const bytes = Heap.bytes;
  expect(bytes).toBeGreaterThan(32 * 32 * 9);
  for (let call = 0; call < 300; call++) predict(model, 1 + (call % 30));
  expect(Heap.bytes).toBe(bytes);
  model.dispose();
  expect(Heap.bytes).toBe(0);
});

test('a result keeps its values when the arena is used again', async () => {
  const model = tf.loadGraphModelSync(await artifactsOf(8));
  const result = tf.tidy(() => model.predict(noise([1, 6, 6, 3])));
  const values = [...result.dataSync()];
  tf.tidy(() => void model.predict(tf.zeros([1, 6, 6, 3])));
  expect([...result.dataSync()]).toEqual(values);
  result.dispose();
  model.dispose();
});

test('one model stays right, and memory bounded, while others come and go', async () => {
  const [small, large] = [await artifactsOf(8), await artifactsOf(128)];
  const kept = tf.loadGraphModelSync(small);
  const expected = predict(kept, 5);
  for (let round = 0; round < 20; round++) {
    const passing = tf.loadGraphModelSync(large);
    predict(passing, 5);
    expect(Heap.bytes).toBeLessThan(2 ** 20);
    passing.dispose();
    expect(predict(kept, 5)).toEqual(expected);
  }
  kept.dispose();
});
