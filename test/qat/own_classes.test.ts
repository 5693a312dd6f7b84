// A program's own layer classes under the names of ours.
import {describe, expect, jest, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import {join} from 'node:path';
import {fileSystem} from '../../src/entries/node.js';
import {ROOT} from '../support/site.js';

tf.enableProdMode();

/** It doubles its input, which no layer of ours does. */
function ownClass(className: string, fields: object) {
  return class extends tf.layers.Layer {
    static className = className;
    call(inputs) {
      return [inputs].flat()[0].mul(2);
    }
    getConfig() {
      return {...super.getConfig(), ...fields};
    }
  };
}

async function reloaded(layer: tf.layers.Layer) {
  const modelTopology = tf.sequential({layers: [layer]}).toJSON(null, false);
  return tf.models.modelFromJSON({modelTopology});
}

const inputShape = [1, 1, 4];
const x = tf.tensor([[[[1, 2, 3, 4]]]]);
const DOUBLED = [[[[2, 4, 6, 8]]]];

describe.each(['before', 'after'])('registered %s the import', when => {
  /** Gives the package, in a registry that has not seen it. */
  function start(...classes) {
    const {classNameMap} = tf.serialization.SerializationMap.getMap();
    for (const {className} of classes) delete classNameMap[className];
    if (when === 'before') classes.forEach(each => tf.serialization.registerClass(each));
    jest.resetModules();
    for (const name of ['', '-core', '-layers', '-converter', '-backend-cpu', '-backend-webgl'])
      jest.doMock(`@tensorflow/tfjs${name}`, () => tf);
    const plugin = jest.requireActual('../../src/entries/root.js');
    if (when === 'after') classes.forEach(each => tf.serialization.registerClass(each));
    return plugin;
  }

  test.each([
    ['other fields', {scale: 2}],
    ['some of our fields', {blockSize: 2}],
    ['the same fields', {blockSize: 2, dataFormat: 'channelsLast'}],
  ])('a DepthToSpace with %s loads, and so does ours', async (_, fields) => {
    const Own = ownClass('DepthToSpace', fields);
    const {depthToSpaceLayer} = start(Own);
    expect((await reloaded(new Own({inputShape}))).predict(x).arraySync()).toEqual(DOUBLED);
    expect((await reloaded(depthToSpaceLayer({blockSize: 2, inputShape}))).outputShape).toEqual([null, 2, 2, 1]);
  });

  test('a model of the first release loads beside them', async () => {
    const names = ['FakeQuant', 'QuantizedDense', 'QuantizedConv2D', 'SpaceToDepth', 'DepthToSpace', 'Dilation2D'];
    const classes = names.map(name => ownClass(name, {bits: 8}));
    start(...classes);
    const model = await tf.loadLayersModel(fileSystem(join(ROOT, 'test/fixtures/saved_formats/quantized_v1')));
    expect(model.layers.map(layer => layer.getClassName())).toContain('FakeQuant');
    expect(model.layers.filter(layer => classes.some(each => layer instanceof each))).toEqual([]);
  });

  test.each(['FakeQuant', 'DepthToSpace'])('their %s stays theirs through quantizing and export', async name => {
    const Own = ownClass(name, {});
    const {calibrate, optimizeGraphModel, quantizeModel, toInt8Model} = start(Own);
    const dense = tf.layers.dense({units: 4, inputShape, weights: [tf.eye(4), tf.zeros([4])]});
    const quantized = quantizeModel(tf.sequential({layers: [dense, new Own({})]}));
    await calibrate(quantized, x);
    const model = await optimizeGraphModel(await toInt8Model(quantized));
    expect(model.predict(x).round().arraySync()).toEqual(DOUBLED);
  });
});
