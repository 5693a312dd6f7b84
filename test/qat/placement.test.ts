import {expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import * as q from '../../src/entries/root.js';
import {cleanUpEachTest, noise, opsOf, relativeError, rowsOf, varyWeights} from './helpers.js';
import {chain, denseNet, normalizedNet, saved, seeded} from './models.js';

cleanUpEachTest();

const {layers} = tf;
const {conv, conv1d, dense, depthwise, norm, separable} = seeded();
const stack = (shape, ...list) => tf.sequential({layers: [layers.inputLayer({inputShape: shape}), ...list]});
const functional = (shapes, build) => {
  const inputs = shapes.map(shape => tf.input({shape}));
  return tf.model({inputs, outputs: build(...inputs)});
};
const IMAGE = [6, 6, 4];

const MODELS = {
  'Conv1D and pooling': () =>
    stack(
      [12, 3],
      conv1d({filters: 5, kernelSize: 3, dilationRate: 2, activation: 'relu'}),
      layers.maxPooling1d({poolSize: 2}),
      dense({units: 4}),
      layers.globalAveragePooling1d(),
    ),
  'a depth multiplier': () =>
    stack(IMAGE, depthwise({kernelSize: 3, depthMultiplier: 2, strides: 2}), norm(), layers.globalMaxPooling2d({})),
  'a separable convolution': () =>
    stack(IMAGE, separable({filters: 5, kernelSize: 3, depthMultiplier: 2, strides: 2}), norm(), layers.reLU()),
  'reshaping layers': () =>
    stack(
      IMAGE,
      layers.zeroPadding2d({padding: 1}),
      layers.cropping2D({cropping: 2}),
      layers.upSampling2d({}),
      conv({filters: 2, kernelSize: 1}),
      layers.permute({dims: [3, 1, 2]}),
      layers.reshape({targetShape: [4, 32]}),
      layers.dropout({rate: 0.5}),
      layers.flatten(),
      dense({units: 3}),
    ),
  'our layers': () =>
    stack(
      IMAGE,
      q.spaceToDepthLayer({blockSize: 2}),
      q.dilation2dLayer({kernelSize: 2, padding: 'same'}),
      conv({filters: 8, kernelSize: 1}),
      q.erosion2dLayer({kernelSize: [1, 2]}),
      q.depthToSpaceLayer({blockSize: 2}),
    ),
  'other activations': () =>
    stack(
      [8],
      dense({units: 8, activation: 'tanh'}),
      dense({units: 8}),
      layers.leakyReLU(),
      dense({units: 8, activation: 'swish'}),
      dense({units: 1, activation: 'sigmoid'}),
    ),
  'normalization after a ReLU, and without gamma': () =>
    stack(
      [8],
      dense({units: 8, activation: 'relu'}),
      norm(),
      layers.reLU(),
      dense({units: 8}),
      norm({scale: false}),
      dense({units: 4}),
    ),
  'float layers': () =>
    stack(
      [5, 3],
      layers.layerNormalization(),
      layers.bidirectional({layer: layers.gru({units: 4, returnSequences: true})}),
      layers.lstm({units: 6}),
      dense({units: 3}),
    ),
  'channels first': () =>
    stack(
      [2, 6, 6],
      conv({filters: 3, kernelSize: 3, dataFormat: 'channelsFirst'}),
      layers.flatten(),
      dense({units: 3}),
    ),
  'an open image size': () =>
    stack(
      [null, null, 2],
      conv({filters: 3, kernelSize: 3, activation: 'relu'}),
      layers.maxPooling2d({poolSize: 2}),
      layers.globalAveragePooling2d({}),
      dense({units: 3}),
    ),
  'branches, two inputs and two outputs': () =>
    functional([[5], [7]], (a, b) => {
      const [left, right] = [dense({units: 6, activation: 'relu'}).apply(a), dense({units: 6}).apply(b)];
      const joined = layers
        .concatenate()
        .apply([layers.add().apply([left, right, left]), layers.multiply().apply([left, right]), a]);
      return [
        dense({units: 3, name: 'one'}).apply(joined),
        dense({units: 2, name: 'two', activation: 'softmax'}).apply(right),
      ];
    }),
  'a shared layer': () =>
    functional([[6]], x => {
      const shared = dense({units: 6, activation: 'relu'});
      return chain(x, shared, shared, dense({units: 2}));
    }),
  'nested models, one used twice, with clashing names': () =>
    functional([[6]], x => {
      const block = tf.sequential({layers: [dense({inputShape: [6], units: 6, name: 'inner'}), layers.reLU()]});
      const outer = functional([[6]], y => layers.add().apply([y, block.apply(y)]));
      return chain(x, outer, block, dense({units: 2, name: 'inner'}));
    }),
};

/** The layers that have a node outside the integer programs. Node names start with their layer's. */
function layersInFloat(model) {
  const working = model.artifacts.modelTopology.node.filter(
    ({op}) => !/^(Const|Placeholder|Identity|QuantOpsProgram)$/.test(op),
  );
  return [...new Set(working.map(({name}) => name.split('/')[0]))];
}

test.each(Object.entries(MODELS))(
  '%s: quantized, reloaded and exported, the model still computes the same',
  async (_, build) => {
    const float = varyWeights(build());
    const x = float.inputs.map(({shape}, i) => noise([32, ...shape.slice(1).map(size => size ?? 6)], i + 1));
    const quantized = q.quantizeModel(float);
    await q.calibrate(quantized, [x]);
    const reloaded = await tf.loadLayersModel(tf.io.fromMemory(await saved(quantized)));
    const int8 = await tf.loadGraphModel(tf.io.fromMemory(await saved(await q.toInt8Model(reloaded))));

    const [expected, simulated, integer] = [float, quantized, int8].map(model => [model.predict(x)].flat());
    expected.forEach((output, i) => {
      expect(integer[i].shape).toEqual(output.shape);
      expect(relativeError(simulated[i], output)).toBeLessThan(0.04);
      expect(relativeError(integer[i], simulated[i])).toBeLessThan(0.004);
    });
    const rows = await q.quantizationReport(reloaded);
    const reported = rows.filter(({floatReason}) => floatReason).map(({name}) => name);
    const computed = layersInFloat(int8);
    expect(reported).toEqual(expect.arrayContaining(computed));
    // A layer that only passes its input on leaves no node.
    expect(reported.filter(name => !computed.includes(name) && !/^(one|two)$|dropout/.test(name))).toEqual([]);

    const tensors = tf.memory().numTensors;
    tf.dispose(int8.predict(x));
    expect(tf.memory().numTensors).toBe(tensors);
  },
);

test('the source model is untouched, and outlives the copy', async () => {
  const float = normalizedNet(6);
  const [x, y] = [noise([8, 6, 6, 1]), tf.oneHot(tf.zeros([8], 'int32'), 10)];
  const state = () => [float.toJSON(), float.getWeights().map(weight => weight.arraySync())];
  const [before, tensors] = [state(), tf.memory().numTensors];
  const quantized = q.quantizeModel(float);
  quantized.compile({optimizer: 'adam', loss: 'categoricalCrossentropy'});
  await quantized.fit(x, y, {verbose: 0});
  (await q.toInt8Model(quantized)).dispose();
  quantized.dispose();
  expect([state(), tf.memory().numTensors]).toEqual([before, tensors]);
});

test('inputs and logits keep 8 bits, and a quantizer follows the fused ReLU', async () => {
  const model = q.quantizeModel(normalizedNet(6), {weightBits: 3, activationBits: 2});
  await q.calibrate(model, noise([8, 6, 6, 1]));
  const rows = (await q.quantizationReport(model)).filter(({activations}) => activations);
  expect(rows.map(({weights, activations}) => [weights?.bits, activations.bits, activations.range[0] < 0])).toEqual([
    [undefined, 8, true],
    [3, 2, false],
    [3, 2, false],
    [3, 8, true],
  ]);
  expect(rows[1].weights.channelLimits).toHaveLength(6);
});

test('overrides reach inputs, logits and the layers of a nested model', async () => {
  const body = tf.sequential({
    name: 'body',
    layers: [dense({inputShape: [4], units: 4, name: 'a'}), dense({units: 4, name: 'b'})],
  });
  const float = stack(
    [4],
    body,
    dense({units: 4, name: 'c'}),
    layers.layerNormalization({name: 'd'}),
    dense({units: 2, name: 'e'}),
  );
  const overrides = {
    body: {weightBits: 4},
    b: {weightBits: 2},
    c: {skip: true},
    e: {activationBits: 6},
    [float.inputs[0].sourceLayer.name]: {activationBits: 5},
  };
  const {a, b, c, d, e, ...others} = await rowsOf(q.quantizeModel(float, {overrides}));
  expect([a.weights.bits, b.weights.bits, e.activations.bits, Object.values(others)[0].activations.bits]).toEqual([
    4, 2, 6, 5,
  ]);
  expect([c.weights, c.floatReason, d.floatReason]).toEqual([
    undefined,
    'it was skipped',
    'LayerNormalization has no integer op',
  ]);
});

test('frozen layers, regularizers and output names carry over', async () => {
  const float = functional([IMAGE], x => {
    const features = chain(
      x,
      conv({filters: 2, kernelSize: 1, trainable: false, name: 'fixed'}),
      depthwise({kernelSize: 2, depthwiseRegularizer: tf.regularizers.l2({l2: 1})}),
      layers.flatten(),
    );
    return ['one', 'two'].map(name => dense({units: 1, name}).apply(features));
  });
  const model = q.quantizeModel(float);
  const sum = each => tf.addN(each.calculateLosses()).arraySync();
  expect(sum(model)).toBe(sum(float));
  model.compile({optimizer: 'sgd', loss: {one: 'meanSquaredError', two: 'meanAbsoluteError'}});
  await model.fit(noise([4, ...IMAGE]), {one: noise([4, 1]), two: noise([4, 1])}, {verbose: 0});
  const kernel = each => each.getLayer('fixed').getWeights()[0].arraySync();
  expect(kernel(model)).toEqual(kernel(float));
  expect((await q.toInt8Model(model)).outputNodes).toEqual(['one', 'two']);
});

test('the export holds one byte a weight, and a shared layer once', async () => {
  const shared = dense({units: 200, activation: 'relu'});
  const model = q.quantizeModel(functional([[200]], x => chain(x, shared, shared)));
  await q.calibrate(model, noise([4, 200]));
  const int8 = await q.toInt8Model(model);
  // Each use also has four numbers for each channel.
  expect((await saved(int8)).weightData.byteLength).toBeLessThan(200 * 200 + 2 * 200 * 16 + 100);
  const layer = ['UniformQuantizedDot', 'UniformRequantize'];
  const nodes = ['Placeholder', 'UniformQuantize', ...layer, ...layer, 'UniformDequantize', 'Identity'];
  const unfused = await q.toInt8Model(model, {fuse: false});
  expect(opsOf(unfused).sort()).toEqual(nodes.sort());
  expect((await saved(unfused)).weightData.byteLength).toBeLessThan(200 * 200 + 2 * 200 * 20 + 100);
});

test.each([
  [{weightBits: 1}, 'weightBits must be an integer from 2 to 8, got 1'],
  [{bits: 4}, "options has no 'bits'"],
  [{rangeMode: 'ema'}, "rangeMode must be 'movingAverage' or 'learned', got 'ema'"],
  [{overrides: {hiden: {skip: true}}}, "overrides has no 'hiden'"],
  [
    {overrides: {hidden: {activationBits: 17}}},
    'overrides.hidden.activationBits must be an integer from 2 to 16, got 17',
  ],
])('bad options fail before any allocation (%#)', (options, message) => {
  const [float, tensors] = [denseNet(4), tf.memory().numTensors];
  expect(() => q.quantizeModel(float, options)).toThrow(`quantizeModel: ${message}`);
  expect(tf.memory().numTensors).toBe(tensors);
});

test('a model is quantized once', () => {
  expect(() => q.quantizeModel(q.quantizeModel(denseNet(4)))).toThrow('quantizeModel: model is already quantized');
  expect(() => q.quantizeModel({})).toThrow('quantizeModel: model must be a LayersModel');
});

test.each([2, 3, 4, 5, 6, 7])(
  'weights of %i bits are saved at that width, and keep their results',
  async weightBits => {
    const float = stack([3, 3, 61], conv({filters: 33, kernelSize: 3}), layers.flatten(), dense({units: 51}));
    const [model, x] = [q.quantizeModel(float, {weightBits}), noise([4, 3, 3, 61])];
    await q.calibrate(model, x);
    const artifacts = await saved(await q.toInt8Model(model));
    const packed = ((9 * 61 * 33 + 9 * 33 * 51) * weightBits) / 8;
    expect(artifacts.weightData.byteLength - packed).toBeLessThan(16 * (33 + 51));
    const loaded = await tf.loadGraphModel(tf.io.fromMemory(artifacts));
    expect(loaded.predict(x).arraySync()).toEqual((await q.toInt8Model(model, {fuse: false})).predict(x).arraySync());
  },
);
