import {describe, expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import * as q from '../../src/entries/root.js';
import {cleanUpEachTest, noise, rangesOf} from './helpers.js';
import {chain, saved, seeded} from './models.js';

cleanUpEachTest();

const {layers} = tf;
const {conv, dense, norm} = seeded();
const SHAPE = [4, 4, 2];
const [x, y] = [noise([16, ...SHAPE]), noise([16, 2], 2)];
const shifted = x.mul(3).add(4);

function base() {
  return tf.sequential({
    layers: [
      conv({inputShape: SHAPE, filters: 3, kernelSize: 3, name: 'stem'}),
      norm({name: 'folded'}),
      layers.reLU(),
      layers.averagePooling2d({poolSize: 2}),
      norm({name: 'alone', center: false, scale: false}),
      layers.flatten({name: 'features'}),
    ],
  });
}

function under(...steps) {
  const input = tf.input({shape: SHAPE});
  return tf.model({inputs: input, outputs: chain(input, ...steps)});
}

const head = () => dense({units: 2, name: 'head'});
const reload = async model => tf.loadLayersModel(tf.io.fromMemory(await saved(model)));

async function train(model) {
  model.compile({optimizer: tf.train.sgd(0.001), loss: 'meanSquaredError'});
  await model.fit(shifted, y, {epochs: 3, batchSize: 8, verbose: 0});
}

/** The weights in use. A learned range's proposal is not one: each step takes it back. */
const stateOf = (model, pattern) =>
  Object.fromEntries(
    model.weights
      .filter(({name}) => pattern.test(name) && !name.includes('learned_range'))
      .map(weight => [weight.name, weight.read().arraySync()]),
  );
const NOT_HEAD = /^(?!head)/;

describe.each(['movingAverage', 'learned'])('with %s ranges', rangeMode => {
  // A learned range moves only when it clips.
  const HEAD = rangeMode === 'learned' ? /^head.kernel/ : /^head_quant.range/;

  async function calibrated(float) {
    const model = q.quantizeModel(float, {rangeMode});
    await q.calibrate(model, x);
    return model;
  }

  const FROZEN = {
    'as a nested model': () => calibrated(under(Object.assign(base(), {trainable: false}), head())),
    'layer by layer': () => {
      const float = base();
      for (const layer of float.layers) layer.trainable = false;
      return calibrated(under(float, head()));
    },
    'and then saved': async () => reload(await FROZEN['as a nested model']()),
    'after quantization': async () => {
      const model = await calibrated(under(base(), head()));
      for (const name of ['stem', 'folded', 'alone']) model.getLayer(name).trainable = false;
      return model;
    },
  };

  test.each(Object.keys(FROZEN))('a base frozen %s stays as it is, and the head trains', async name => {
    const model = await FROZEN[name]();
    const [frozen, learning] = [stateOf(model, NOT_HEAD), stateOf(model, HEAD)];
    await train(model);
    expect(stateOf(model, NOT_HEAD)).toEqual(frozen);
    expect(stateOf(model, HEAD)).not.toEqual(learning);
  });

  test.each([1, 2])('a quantized model stays as it is inside a frozen model, %i deep', async depth => {
    const quantized = await reload(await calibrated(base()));
    const frozen = Object.assign(depth === 1 ? quantized : under(quantized), {trainable: false});
    const before = stateOf(quantized, /./);
    await train(under(frozen, head()));
    expect(stateOf(quantized, /./)).toEqual(before);
    expect(frozen.apply(shifted, {training: true}).arraySync()).toEqual(frozen.predict(shifted).arraySync());
  });

  test('a range follows a layer that trains through a frozen batch normalization, and thawing works', async () => {
    const float = under(
      conv({filters: 2, kernelSize: 1}),
      norm({name: 'n', trainable: false}),
      layers.flatten(),
      head(),
    );
    const model = await calibrated(float);
    const [moving, ranges] = [stateOf(model, /moving/), await rangesOf(model)];
    await train(model);
    expect(stateOf(model, /moving/)).toEqual(moving);
    expect((await rangesOf(model))[1]).not.toEqual(ranges[1]);
    model.getLayer('n').trainable = true;
    await train(model);
    expect(stateOf(model, /moving/)).not.toEqual(moving);
  });
});

test('a frozen batch normalization stays inside a wrapper, and in a model saved without its mark', async () => {
  const wrapped = layers.timeDistributed({layer: norm({trainable: false})});
  const float = under(conv({filters: 2, kernelSize: 1}), norm({trainable: false}), wrapped, layers.flatten(), head());
  const artifacts = await saved(q.quantizeModel(float));
  const folded = artifacts.modelTopology.config.layers.find(layer => layer.class_name === 'BatchNormalization');
  delete folded.config.freezes;
  const model = await tf.loadLayersModel(tf.io.fromMemory(artifacts));
  const moving = stateOf(model, /moving/);
  await train(model);
  expect(stateOf(model, /moving/)).toEqual(moving);
});

test('float models keep the stock batch normalization', async () => {
  const float = await reload(under(norm({name: 'n'})));
  expect(float.getLayer('n').constructor).toBe(norm().constructor);
});
