// What published files need beside their ops: state, cuts, labels and paths.
import {expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import {readFileSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {pathToFileURL} from 'node:url';
import {convert} from '../../src/cli/convert.js';
import {fileSystem} from '../../src/entries/node.js';
import {optimizeGraphModel, quantizeGraphModel} from '../../src/entries/root.js';
import {loadTFLiteModel, resetState} from '../../src/entries/tflite.js';
import {labelsIn} from '../../src/import/tflite/metadata.js';
import {scratch} from '../convert/helpers.js';
import fixtures from '../fixtures/tflite.json';
import options from '../fixtures/tflite_options.json';
import streams from '../fixtures/tflite_streams.json';
import {noise, opsOf} from '../qat/helpers.js';
import {onWasm} from '../quantize/helpers.js';
import {tensorOf, valuesOf} from '../suite/tensors.js';
import {ROOT} from '../support/site.js';

const warnings = onWasm();
const path = scratch();

const bytesOf = (file: string) => Buffer.from(file, 'base64');
const named = (list, start: string) => list.find(({name}) => name.startsWith(start));
const answerOf = (model, x) => tf.tidy(() => [model.predict(x)].flat().map(y => y.arraySync()));

function converted(file: string, choices = {}) {
  writeFileSync(path('model.tflite'), bytesOf(file));
  convert(path('model.tflite'), path('out'), {force: true, ...choices});
  return tf.loadGraphModel(fileSystem(path('out')));
}

test.each(streams)('$name has a state of its own in each copy, and is saved at its start', async ({file, calls}) => {
  const x = tensorOf(calls[0].input);
  const model = await loadTFLiteModel(bytesOf(file), {keepState: true});
  const [first, second] = [answerOf(model, x), answerOf(model, x)];
  expect(second).not.toEqual(first);
  const tensors = tf.memory().numTensors;
  const third = answerOf(model, x);
  expect(tf.memory().numTensors).toBe(tensors);

  await model.save(fileSystem(path('saved')));
  const saved = await tf.loadGraphModel(fileSystem(path('saved')));
  for (const copy of [saved, await optimizeGraphModel(model), await converted(file, {keepState: true})]) {
    expect(answerOf(copy, x)).toEqual(first);
    expect(() => copy.predict(x.flatten())).toThrow();
    resetState(model);
    expect([answerOf(copy, x), answerOf(copy, x)]).toEqual([second, third]);
  }
});

test('a fused LSTM starts from zero unless it is told to keep its state', async () => {
  const {file, calls} = named(streams, 'an LSTM');
  const model = await loadTFLiteModel(bytesOf(file));
  const x = tensorOf(calls[0].input);
  expect(answerOf(model, x)).toEqual(answerOf(model, x));
  resetState(model);
  expect(() => resetState({})).toThrow('resetState: model must be a GraphModel');
});

test('only the variables that change and are read are kept, and such a model is not quantized', async () => {
  const model = await loadTFLiteModel(bytesOf(named(streams, 'variables').file));
  expect(model.artifacts.modelTopology.node.filter(({op}) => op === 'QuantOpsRecall').length).toBe(2);
  await expect(quantizeGraphModel(model)).rejects.toThrow('quantizeGraphModel: the model keeps state');
});

test('a refusal names the last tensors that can be made, and the model can be cut there', async () => {
  const bytes = bytesOf(fixtures.files.mixed);
  const {message} = await loadTFLiteModel(bytes).catch(error => error);
  const outputs = [...message.split('--outputs: ')[1].matchAll(/'(.+?)'/g)].map(([, name]) => name);
  expect(outputs.length).toBe(2);
  const x = tf.tensor([1, 0, 0, 2], [2, 2]);
  for (const model of [await loadTFLiteModel(bytes, {outputs}), await converted(fixtures.files.mixed, {outputs})]) {
    expect(model.outputNodes).toEqual(outputs);
    const results = (await model.executeAsync(x)).map(y => `${y.dataSync()}`);
    // The first row, and the loop's result.
    expect(results.sort()).toEqual(['1,0', '4,0,0,8']);
  }
});

test("outputs may be a signature's, in any order, and a wrong one is named", async () => {
  const bytes = bytesOf(fixtures.files.elevenOutputs);
  const model = await loadTFLiteModel(bytes, {outputs: ['output_10', 'output_2']});
  expect([model.outputNodes, warnings]).toEqual([['output_10', 'output_2'], []]);
  await expect(loadTFLiteModel(bytes, {outputs: ['nothing']})).rejects.toThrow(/no op makes a tensor 'nothing'. Some/);
  for (const outputs of ['output_2', [], [2]])
    await expect(loadTFLiteModel(bytes, {outputs})).rejects.toThrow('outputs must be a list of names');
  await expect(loadTFLiteModel(bytes, {keepState: 1})).rejects.toThrow('keepState must be true or false, got 1');
});

test.each(['labelled', 'labelledAndDeflated'])('%s tells its labels, normalization and shapes', async name => {
  const model = await loadTFLiteModel(bytesOf(fixtures.files[name]));
  for (const {metadata} of [model, await converted(fixtures.files[name])]) {
    expect(metadata.labels).toEqual({scores: ['cat', 'flå', '<b>dog</b>']});
    expect(metadata.normalization).toEqual({x: {mean: [120, 115.5, 100], std: [64]}});
  }
  expect(model.outputs).toEqual([
    {name: 'level', shape: [-1], dtype: 'float32'},
    {name: 'scores', shape: [-1, 3], dtype: 'float32'},
  ]);
});

test('a model whose labels are cut off runs, with a warning', async () => {
  const model = await loadTFLiteModel(bytesOf(fixtures.files.labelled).subarray(0, -40));
  expect(warnings).toEqual([expect.stringContaining('the metadata cannot be read whole')]);
  expect([model.metadata.labels, model.metadata.normalization.x.std]).toEqual([undefined, [64]]);
  expect(model.predict(noise([2, 3]))[1].shape).toEqual([2, 3]);
});

test.each([
  ['a byte order mark', Buffer.from('\ufeffa\n\nå\n')],
  ['no last line break', Buffer.from('a\r\n\r\nå')],
  ['carriage returns alone', Buffer.from('a\r\rå\r\r')],
  ['UTF-16', Buffer.from('\ufeffa\n\nå', 'utf16le')],
  ['Latin-1', Buffer.from('a\n\nå', 'latin1')],
  ['spaces at their ends', Buffer.from('a \n \n\tå\n  \n')],
])('labels are read with %s', (_, bytes) => {
  expect(labelsIn(bytes)).toEqual(['a', '', 'å']);
});

test('in Node, a path and the URL of a file load', async () => {
  writeFileSync(path('a model.tflite'), bytesOf(fixtures.files.anyRank));
  const url = pathToFileURL(path('a model.tflite'));
  for (const source of [path('a model.tflite'), url.href, new URL(url.href)])
    expect(answerOf(await loadTFLiteModel(source), tf.scalar(3))).toEqual([6]);
  await expect(loadTFLiteModel(path('none.tflite'))).rejects.toThrow(/^loadTFLiteModel: cannot read .*none.tflite/);
});

test.each(fixtures.ops.filter(({name}) => name.startsWith('upsampling')))(
  '$name is one resize',
  async ({name, file}) => {
    const ops = opsOf(await loadTFLiteModel(bytesOf(file)));
    expect(ops).not.toContain('Tile');
    if (name.includes('int8')) expect(ops.sort()).toEqual(['Identity', 'Placeholder', 'QuantOpsProgram']);
    else expect(ops.filter(op => /Resize|Reshape/.test(op))).toEqual(['ResizeNearestNeighbor']);
  },
);

test('weights of 4 bits are saved at that width', async () => {
  const model = await loadTFLiteModel(bytesOf(named(options, 'FULLY_CONNECTED int8, of 4 bits').file));
  const steps = model.artifacts.modelTopology.node.flatMap(({attr}) => attr.program?.json.steps ?? []);
  expect(steps.flatMap(({weights}) => weights?.bits ?? [])).toEqual([4]);
});

test.each(['post_process', 'padded'])("the frozen detection_v1/%s gives the interpreter's outputs", async name => {
  const folder = join(ROOT, 'test/fixtures/saved_formats/detection_v1', name);
  const {inputs, outputs} = JSON.parse(readFileSync(join(folder, 'expected.json'), 'utf8'));
  const model = await tf.loadGraphModel(fileSystem(folder));
  const feeds = Object.values(inputs).map(tensorOf);
  const tensors = tf.memory().numTensors;
  for (const results of [model.predict(feeds), await model.executeAsync(feeds)]) {
    for (const [i, output] of Object.values(outputs).entries())
      expect([...results[i].dataSync()]).toEqual(Array.from(valuesOf(output), value => expect.closeTo(value, 6)));
    tf.dispose(results);
  }
  expect(tf.memory().numTensors).toBe(tensors);
});
