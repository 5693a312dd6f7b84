import {expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import {cpSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {fileSystem} from '../../src/entries/node.js';
import * as q from '../../src/entries/root.js';
import {ROOT} from '../support/site.js';
import {scratch} from './helpers.js';

tf.enableProdMode();
const path = scratch();

test('both kinds of model go to disk and back', async () => {
  const x = tf.randomNormal([4, 3], 0, 1, 'float32', 1);
  const quantized = q.quantizeModel(tf.sequential({layers: [tf.layers.dense({inputShape: [3], units: 2})]}));
  await q.calibrate(quantized, x);
  for (const [model, load] of [
    [quantized, tf.loadLayersModel],
    [await q.toInt8Model(quantized), tf.loadGraphModel],
  ]) {
    await model.save(fileSystem(path('model')));
    expect((await load(fileSystem(path('model', 'model.json')))).predict(x).arraySync()).toEqual(
      model.predict(x).arraySync(),
    );
  }
});

test('the file may be named in any case, and a directory may end in .json', async () => {
  cpSync(join(ROOT, 'test/fixtures/converted_v1/morphology'), path('v1.json'), {recursive: true});
  renameSync(path('v1.json', 'model.json'), path('v1.json', 'MODEL.JSON'));
  for (const given of [path('v1.json'), path('v1.json', 'MODEL.JSON')]) {
    const model = await tf.loadGraphModel(fileSystem(given));
    expect(model.inputNodes).toEqual(['image']);
    await model.save(fileSystem(path('copy', 'MODEL.JSON')));
    expect(readdirSync(path('copy')).sort()).toEqual(['MODEL.JSON', 'group1-shard1of1.bin']);
    await expect(model.save(fileSystem(path('copy', 'group1-shard1of1.bin')))).rejects.toThrow('is a file');
  }
});

function changed(name: string, change?: (bytes: Buffer) => string | Buffer) {
  cpSync(join(ROOT, 'test/fixtures/converted_v1/morphology'), path('model'), {recursive: true});
  if (change) writeFileSync(path('model', name), change(readFileSync(path('model', name))));
  else rmSync(path('model', name));
  return tf.loadGraphModel(fileSystem(path('model')));
}

test.each(['utf8', 'utf16le'])('a model.json in %s with a byte-order mark loads', async encoding => {
  expect((await changed('model.json', bytes => Buffer.from(`\ufeff${bytes}`, encoding))).inputNodes).toEqual(['image']);
});

test.each([
  ['model.json', undefined, 'model.json does not exist'],
  ['model.json', bytes => bytes.subarray(0, 50), 'model.json is not JSON'],
  ['model.json', () => '{}', 'model.json is not a tfjs model'],
  ['model.json', bytes => `${bytes}`.replace('group1', '../group1'), 'lies outside'],
  [
    'model.json',
    bytes => `${bytes}`.replace('["image"', '["gone:0"'),
    /the node .* reads .gone:0., and there is no such/,
  ],
  ['model.json', bytes => `${bytes}`.replace('["image"', '["image","^gone"'), /reads .\^gone./],
  ['model.json', bytes => `${bytes}`.replace(/("outputs":.*?"name":")/, '$1gone'), /the signature gives .gone/],
  ['model.json', bytes => `${bytes}`.replace('"node":[', '"node":[null,'), 'each node needs a name'],
  ['model.json', bytes => `${bytes}`.replace('"paths"', '"files"'), 'weightsManifest must list'],
  ['group1-shard1of1.bin', undefined, '1of1.bin does not exist'],
  ['group1-shard1of1.bin', bytes => bytes.subarray(4), 'hold 52 bytes, but the model needs 56'],
])('a fault in %s is named (%#)', (name, change, message) => expect(changed(name, change)).rejects.toThrow(message));
