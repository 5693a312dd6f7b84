import {expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import {cpSync, existsSync, mkdirSync, readdirSync, statSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {convert} from '../../src/cli/convert.js';
import {fileSystem} from '../../src/entries/node.js';
import '../../src/entries/root.js';
import {folderOf, runsOf, worstError} from '../support/sequences.js';
import {ROOT} from '../support/site.js';
import {constant, filesIn, graphBytes, INPUT, MODELS, node, scratch} from './helpers.js';

tf.enableProdMode();
const path = scratch();

async function load(nodes, options?) {
  writeFileSync(path('graph.pb'), graphBytes(nodes));
  convert(path('graph.pb'), path('out'), {force: true, ...options});
  return tf.loadGraphModel(fileSystem(path('out')));
}

test.each(readdirSync(MODELS))('%s converts to the files that the suite runs', name => {
  convert(join(MODELS, name, name === 'frozen' ? 'frozen_graph.pb' : ''), path('out'));
  // converted_v1 is what the first release wrote, and stands for those models that still convert the same.
  const expected = ['converted', 'converted_v1'].map(each => join(ROOT, 'test/fixtures', each, name)).find(existsSync);
  expect(filesIn(path('out'))).toEqual(filesIn(expected));
});

test.each(['static_range', 'dynamic_range'])('without fusing, %s converts as in the first release', name => {
  convert(join(MODELS, name), path('out'), {fuse: false});
  expect(filesIn(path('out'))).toEqual(filesIn(join(ROOT, 'test/fixtures/converted_v1', name)));
});

test('a trailing slash and the path of saved_model.pb work, and the report tells what was done', () => {
  cpSync(join(MODELS, 'static_range'), path('my model'), {recursive: true});
  const report = convert(`${path('my model')}/`, path('a', 'b'));
  convert(path('my model', 'saved_model.pb'), path('c'), {signature: 'serving_default', tags: ['serve']});
  expect(filesIn(path('c'))).toEqual(filesIn(path('a', 'b')));
  expect(report).toMatch(/Inputs:\n {2}image float32 \[2,8,8,3\]\nOutputs:\n {2}logits float32 \[2,10\]/);
  expect(report).toMatch(/1 QuantOpsProgram \*[^]*Bytes: [\d,]+ before, [\d,]+ after/);
});

test('the report warns of a backend that cannot run the model, and of floats that tfjs lacks', () => {
  const report = (...nodes) => {
    writeFileSync(path('graph.pb'), graphBytes([INPUT, ...nodes]));
    return convert(path('graph.pb'), path('out'), {force: true});
  };
  expect(report(constant('n', 3, [1], {ints: [4]}), node('y', 'RFFT', ['x', 'n']))).toMatch(
    /Warning: the wasm backend .*: complex numbers$/,
  );
  expect(report(node('y', 'Cast', ['x'], {SrcT: {type: 1}, DstT: {type: 19}}))).toMatch(/Warning: .*: float16$/);
  for (const name of ['attention', 'dilated', 'spectrogram'])
    expect(convert(join(MODELS, name), path(name))).not.toContain('Warning');
});

test('what the outputs do not need is left out', () => {
  convert(join(MODELS, 'mixed'), path('out'));
  // The unused variable alone has 4,000 bytes.
  expect(statSync(path('out', 'group1-shard1of1.bin')).size).toBeLessThan(400);
});

test('qint8 takes a byte a weight, in shards of 4 MB', async () => {
  const levels = Int8Array.from({length: 9_000_000}, (_, i) => i);
  const model = await load([INPUT, constant('w', 11, [levels.length], {content: Buffer.from(levels.buffer)})], {
    outputs: ['w'],
  });
  const shards = readdirSync(path('out')).filter(name => name.endsWith('.bin'));
  expect(shards.map(name => statSync(path('out', name)).size)).toEqual([2 ** 22, 2 ** 22, 9_000_000 - 2 ** 23]);
  expect(
    model
      .execute({})
      .dataSync()
      .every((value, i) => value === levels[i]),
  ).toBe(true);
});

test.each([
  ['a short list', 11, {ints: [-128, 127]}, [-128, 127, 127]],
  ['no values', 13, {}, [0, 0, 0]],
  ['quint8', 12, {ints: [255]}, [255, 255, 255]],
  ['strings', 7, {strings: [Buffer.from('a'), Buffer.from('é')]}, ['a', 'é', 'é']],
])('a constant may be spelled with %s', async (_, dtype, values, expected) => {
  const model = await load([INPUT, constant('c', dtype, [3], values)], {outputs: ['c']});
  expect([...model.execute({}).dataSync()]).toEqual(expected);
});

test('odd names stay text, and a deep graph converts', async () => {
  const names = [
    '__proto__',
    'constructor',
    'a b',
    'a_b',
    ...Array.from({length: 20_000}, (_, i) => `n${i}`),
    'end\x1b[2J',
  ];
  const nodes = [INPUT, ...names.map((name, i) => node(name, i < 4 ? 'Neg' : 'Identity', [names[i - 1] ?? 'x']))];
  expect((await load(nodes)).predict(tf.scalar(3)).arraySync()).toBe(3);
  expect(convert(path('graph.pb'), path('again'))).toContain('end\\u{1b}[2J');
});

test('an existing model needs --force, which removes its shards and nothing else', () => {
  mkdirSync(path('out'));
  const old = {
    'model.json': JSON.stringify({weightsManifest: [{paths: ['group1-shard2of2.bin', 'notes.txt']}]}),
    'group1-shard2of2.bin': '',
    'notes.txt': 'mine',
  };
  for (const [name, text] of Object.entries(old)) writeFileSync(path('out', name), text);
  expect(() => convert(join(MODELS, 'morphology'), path('out'))).toThrow(/model.json already exists. Pass --force/);
  expect(filesIn(path('out'))).toEqual(old);
  convert(join(MODELS, 'morphology'), path('out'), {force: true});
  expect(readdirSync(path('out'))).toEqual(['group1-shard1of1.bin', 'model.json', 'notes.txt']);
});

test('QuantizeV2 and Dequantize keep their type, which tfjs lacks', async () => {
  const ends = [-2, 2].map((end, i) => constant(`end${i}`, 1, [], {floats: [end]}));
  const attributes = {T: {type: 11}, mode: {s: Buffer.from('SCALED')}};
  const model = await load([
    INPUT,
    ...ends,
    node('levels', 'QuantizeV2', ['x', 'end0', 'end1'], attributes),
    node('y', 'Dequantize', ['levels', 'levels:1', 'levels:2'], attributes),
  ]);
  const steps = model.predict(tf.tensor([-9, -1, 0.5, 9])).mul(63.5);
  expect(steps.round().arraySync()).toEqual([-128, -64, 32, 127]);
});

test("Keras's upsampling becomes one resize", async () => {
  const report = convert(folderOf('upsampling'), path('out'));
  expect(report).toContain('1 ResizeNearestNeighbor');
  expect(report).not.toContain('Tile');
  const model = await tf.loadGraphModel(fileSystem(path('out')));
  expect(await worstError(model, runsOf('upsampling'))).toBeLessThan(1e-6);
});
