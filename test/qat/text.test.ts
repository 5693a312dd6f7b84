import {expect, jest, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import * as q from '../../src/entries/root.js';
import {cleanUpEachTest, noise, relativeError, rowsOf} from './helpers.js';
import {chain, saved, seeded} from './models.js';

cleanUpEachTest();

const {layers} = tf;
const {conv1d, dense} = seeded();
const start = seed => tf.initializers.randomNormal({stddev: 0.4, seed});
const cell = args => ({units: 5, kernelInitializer: start(1), recurrentInitializer: start(2), ...args});
const embed = args =>
  layers.embedding({inputDim: 9, outputDim: 6, maskZero: true, embeddingsInitializer: start(3), ...args});
const SEQUENCE = {returnSequences: true};

/** With padding at the start, in the middle and at the end. */
const ids = () => tf.randomUniformInt([24, 7], -4, 9, 1).relu();

async function reloaded(model, load) {
  // tfjs warns that it saves no initial state among a layer's arguments. It saves it among the inputs.
  const warn = jest.spyOn(console, 'warn').mockImplementation(text => expect(text).toMatch('non-serializable'));
  return load(tf.io.fromMemory(await saved(model).finally(() => warn.mockRestore())));
}

function modelOf(body, dtype = 'int32', shape = [7]) {
  const inputs = tf.input({shape, dtype});
  return tf.model({inputs, outputs: body(inputs)});
}

const MODELS = {
  'an embedding alone, of float ids': () => modelOf(x => embed({maskZero: false}).apply(x), 'float32'),
  'a masked LSTM': () => modelOf(x => chain(x, embed(), layers.lstm(cell()), dense({units: 3}))),
  'a mask through dropout, a GRU and a dense layer': () =>
    modelOf(x =>
      chain(
        x,
        embed(),
        layers.dropout({rate: 0.2}),
        layers.gru(cell(SEQUENCE)),
        dense({units: 6, activation: 'tanh'}),
        layers.simpleRNN(cell({goBackwards: true})),
      ),
    ),
  'a tagger, at an open length': () =>
    modelOf(
      x =>
        chain(
          x,
          embed(),
          layers.bidirectional({layer: layers.lstm(cell(SEQUENCE))}),
          layers.timeDistributed({layer: dense({units: 3})}),
        ),
      'int32',
      [null],
    ),
  'a mask past a convolution, where tfjs keeps it': () =>
    modelOf(x => chain(x, embed(), conv1d({filters: 4, kernelSize: 3, padding: 'same'}), layers.lstm(cell()))),
  'joined masks': () =>
    modelOf(x => chain([embed().apply(x), embed({outputDim: 2}).apply(x)], layers.concatenate(), layers.gru(cell()))),
  'a masked branch beside a plain one': () =>
    modelOf(x => {
      const branches = [false, true, false].map(maskZero => chain(x, embed({maskZero}), layers.gru(cell())));
      return layers.concatenate().apply(branches);
    }),
  'a Masking layer': () =>
    modelOf(x => chain(x, layers.reshape({targetShape: [7, 1]}), layers.masking(), layers.lstm(cell())), 'float32'),
  'an encoder and a decoder': () =>
    modelOf(x => {
      const [, ...initialState] = chain(x, embed({maskZero: false}), layers.lstm(cell({returnState: true})));
      return layers.lstm(cell(SEQUENCE)).apply(embed({maskZero: false}).apply(x), {initialState});
    }),
};

test.each(Object.entries(MODELS))('%s is quantized, reloaded and exported', async (_, build) => {
  const float = build();
  const x = ids().cast(float.inputs[0].dtype);
  const quantized = q.quantizeModel(float);
  await q.calibrate(quantized, x);
  const model = await reloaded(quantized, tf.loadLayersModel);
  const int8 = await reloaded(await q.toInt8Model(model), tf.loadGraphModel);
  const error = relativeError(model.predict(x), float.predict(x));
  expect(error).toBeGreaterThan(0);
  expect(error).toBeLessThan(0.03);
  expect(relativeError(int8.predict(x), model.predict(x))).toBeLessThan(0.002);
  expect(int8.artifacts.modelTopology.node.filter(({op}) => /^QuantOps.*Layer$/.test(op))).toEqual([]);

  const tensors = tf.memory().numTensors;
  tf.dispose([int8.predict(x), model.predict(x)]);
  expect(tf.memory().numTensors).toBe(tensors);
});

test('every kernel of a text model learns through its rounding', async () => {
  const model = q.quantizeModel(MODELS['a tagger, at an open length'](), {weightBits: 4});
  const before = model.trainableWeights.map(weight => weight.read().clone());
  model.compile({optimizer: tf.train.adam(0.02), loss: 'meanSquaredError'});
  const {history} = await model.fit(ids(), noise([24, 7, 3], 1, 0.1).add(0.5), {epochs: 6, verbose: 0});
  expect(history.loss.at(-1)).toBeLessThan(history.loss[0] / 2);
  model.trainableWeights.forEach((weight, i) =>
    expect(relativeError(weight.read(), before[i].add(1e-9))).toBeGreaterThan(1e-3),
  );
  const rows = Object.values(await rowsOf(model)).slice(1);
  expect(rows.map(({weights}) => [weights.bits, weights.channelLimits.length])).toEqual([
    [4, 6],
    [4, 80],
    [4, 3],
  ]);
});

test.each([
  [8, 0.27],
  [4, 0.15],
  [3, 0.15],
  [2, 0.09],
])('at %i bits a text model takes %f of its bytes, and packing changes no bit', async (weightBits, share) => {
  const float = modelOf(x => chain(x, embed({inputDim: 2000, outputDim: 33}), layers.lstm(cell({units: 32}))));
  const quantized = q.quantizeModel(float, {weightBits});
  const int8 = await q.toInt8Model(quantized);
  expect((await saved(int8)).weightData.byteLength / (await saved(float)).weightData.byteLength).toBeLessThan(share);
  const x = ids().mul(tf.scalar(249, 'int32'));
  const expected = (await q.toInt8Model(quantized, {fuse: false})).predict(x);
  // The export keeps 16 bits of the states.
  expect(relativeError(expected, quantized.predict(x))).toBeLessThan(1e-4);
  for (const each of [await reloaded(int8, tf.loadGraphModel), await q.optimizeGraphModel(int8)])
    expect(each.predict(x).arraySync()).toEqual(expected.arraySync());
});

test('quantizeModel says what cannot be exported', async () => {
  const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
  const float = tf.sequential({
    layers: [layers.lstm(cell({name: 'memory', stateful: true, batchInputShape: [2, 3, 4]}))],
  });
  const quantized = q.quantizeModel(float);
  expect(warn.mock.calls).toEqual([[expect.stringMatching(/^quantizeModel: .*cannot export.*'memory' is stateful/)]]);
  warn.mockRestore();
  await expect(q.toInt8Model(quantized)).rejects.toThrow("toInt8Model: layer 'memory' is stateful");
});
