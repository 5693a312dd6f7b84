import {afterEach, expect, jest, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import * as q from '../../src/entries/root.js';
import {cleanUpEachTest, noise, relativeError, rowsOf} from './helpers.js';
import {chain, seeded} from './models.js';

cleanUpEachTest();

// quantizeModel warns of the layers here that cannot be exported.
const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
afterEach(() => warn.mockClear());

const {layers} = tf;
const {dense} = seeded();
const x = noise([16, 4]);
const one = inputs => [inputs].flat()[0];

function around(make) {
  const input = tf.input({shape: [4]});
  const first = dense({units: 4});
  const hidden = first.apply(input);
  return tf.model({inputs: input, outputs: chain(hidden, make(first), dense({units: 2}))});
}

class HoldsDense extends layers.Layer {
  inner = layers.dense({units: 4});
  call = inputs => this.inner.apply(one(inputs));
}

class ListsDense extends layers.Layer {
  static className = 'ListsDense';
  inner = layers.dense({units: 4});
  build(shape) {
    this.inner.build(shape);
    this._trainableWeights = this.inner.weights;
  }
  call(inputs) {
    return this.inner.apply(one(inputs));
  }
}

class Scales extends layers.Layer {
  constructor(config) {
    super(config);
    this.factor = config.factor ?? 1;
  }
  call(inputs) {
    return one(inputs).mul(this.factor);
  }
}

class ScalesWithConfig extends Scales {
  static className = 'ScalesWithConfig';
  getConfig() {
    return {...super.getConfig(), factor: this.factor};
  }
}

class Noisy extends Scales {
  call(inputs) {
    return super.call(inputs).add(tf.randomNormal([4], 0, 1e-4));
  }
}

class NeedsUnits extends layers.Layer {
  constructor(config) {
    super(config);
    this.size = config.sizes.length;
  }
}

class DoubledDense extends dense({units: 1}).constructor {
  call(inputs, kwargs) {
    return super.call(inputs, kwargs).mul(2);
  }
}

const tied = first =>
  new (class Tied extends layers.Layer {
    call(inputs) {
      return one(inputs).matMul(first.weights[0].read(), false, true);
    }
  })({name: 'mine'});

for (const layerClass of [ListsDense, ScalesWithConfig]) tf.serialization.registerClass(layerClass);

test.each([
  ['holds a Dense', () => new HoldsDense({name: 'mine'}), /HoldsDense.*weights that it does not list.*addWeight/],
  ["reads another layer's kernel", tied, /Tied.*reads another layer's weights.*shared layer/],
  ['has no getConfig', () => new Scales({name: 'mine', factor: 3}), /Scales.*getConfig\(\) gives other results/],
  ['is random, and has no getConfig', () => new Noisy({name: 'mine', factor: 3}), /getConfig/],
  ['cannot be built again', () => new NeedsUnits({name: 'mine', sizes: [1]}), /getConfig\(\) must return all/],
])('a custom layer that %s is refused by name, and nothing changes', (_, make, message) => {
  const float = around(make);
  const before = float.predict(x);
  const tensors = tf.memory().numTensors;
  expect(() => q.quantizeModel(float)).toThrow(/^quantizeModel: layer 'mine' \(\w+\) cannot be copied/);
  expect(() => q.quantizeModel(float)).toThrow(message);
  expect(tf.memory().numTensors).toBe(tensors);
  expect(relativeError(float.predict(x), before)).toBeLessThan(1e-3);
});

test.each([
  ['lists the weights of its Dense', () => new ListsDense({}), true],
  ['has a getConfig', () => new ScalesWithConfig({factor: 3}), true],
  ['is random', () => new Noisy({name: 'noisy'}), false],
  ['extends Dense', () => new DoubledDense({units: 4}), false],
])('a custom layer that %s is copied, and exported if it is registered', async (_, make, registered) => {
  const float = around(make);
  const expected = float.predict(x);
  const model = q.quantizeModel(float);
  for (const weight of float.weights) weight.write(tf.zeros(weight.shape));
  await q.calibrate(model, x);
  expect(relativeError(model.predict(x), expected)).toBeLessThan(0.04);
  if (registered) expect(relativeError((await q.toInt8Model(model)).predict(x), expected)).toBeLessThan(0.04);
  else await expect(q.toInt8Model(model)).rejects.toThrow(/needs a className of its own/);
});

test('a config that JSON cannot hold is refused on export', async () => {
  const model = q.quantizeModel(around(() => new ScalesWithConfig({name: 'mine', factor: new Float32Array([2])})));
  await q.calibrate(model, x);
  const tensors = tf.memory().numTensors;
  await expect(q.toInt8Model(model)).rejects.toThrow(/^toInt8Model: layer 'mine' .* cannot be copied/);
  expect(tf.memory().numTensors).toBe(tensors);
});

class Lookup extends layers.Layer {
  static className = 'Lookup';
  call(inputs) {
    return tf.gather(noise([5000], 3), one(inputs).toInt());
  }
}
tf.serialization.registerClass(Lookup);

const embedding = () =>
  layers.embedding({inputDim: 5000, outputDim: 3, embeddingsInitializer: tf.initializers.randomNormal({seed: 1})});

test.each([
  ['Concatenate', ids => chain(ids, layers.concatenate({name: 'ids'}), embedding())],
  ['Add and a ReLU', ids => chain(ids, layers.add({name: 'ids'}), layers.reLU(), embedding())],
  [
    'a Reshape that a Dense reads too',
    ([first, second]) => {
      const ids = chain([first, second], layers.maximum(), layers.reshape({targetShape: [3], name: 'ids'}));
      const parts = [
        chain(ids, embedding(), layers.flatten()),
        chain(ids, dense({units: 9, kernelInitializer: 'zeros'})),
      ];
      return layers.add().apply(parts);
    },
  ],
  [
    'a wrapper',
    ids =>
      chain(
        ids,
        layers.concatenate({name: 'ids'}),
        layers.reshape({targetShape: [2, 3]}),
        layers.timeDistributed({layer: embedding()}),
      ),
  ],
  ['Concatenate, into a custom layer', ids => chain(ids, layers.concatenate({name: 'ids'}), new Lookup({}))],
])('token ids pass through %s unrounded', async (_, embed) => {
  const inputs = [0, 1].map(() => tf.input({shape: [3], dtype: 'int32'}));
  const embedded = embed(inputs);
  const flat = embedded.rank > 2 ? layers.flatten().apply(embedded) : embedded;
  const float = tf.model({inputs, outputs: dense({units: 2}).apply(flat)});
  const ids = [1, 2].map(seed => tf.randomUniformInt([32, 3], 0, 2500, seed));
  const model = q.quantizeModel(float);
  await q.calibrate(model, ids);
  for (const each of [model, await q.toInt8Model(model)])
    expect(relativeError(each.predict(ids), float.predict(ids))).toBeLessThan(0.04);
  expect((await rowsOf(model)).ids.floatReason).toMatch(/indices or a mask/);
});

test('the values that a mask is taken from are not rounded', async () => {
  const inputs = [0, 1].map(() => tf.input({shape: [2, 1]}));
  const steps = [layers.concatenate({axis: 1}), layers.masking({maskValue: -0.3}), layers.flatten(), dense({units: 2})];
  const float = tf.model({inputs, outputs: chain(inputs, ...steps)});
  const data = [noise([32, 2, 1]), tf.fill([32, 2, 1], -0.3)];
  const model = q.quantizeModel(float);
  await q.calibrate(model, data);
  expect(relativeError(model.predict(data), float.predict(data))).toBeLessThan(0.02);
});
