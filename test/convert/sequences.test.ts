// Transformers, recurrent nets, loops and branches as TensorFlow exports them, against its answers at several sizes.
import {expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import {join} from 'node:path';
import {convert} from '../../src/cli/convert.js';
import {fileSystem} from '../../src/entries/node.js';
import {onWasm, quantized, stepsOf} from '../quantize/helpers.js';
import {feedsOf} from '../suite/sequences.js';
import {expectOneProgram, folderOf, nodesOf, runsOf, worstError} from '../support/sequences.js';
import {MODELS, scratch} from './helpers.js';

onWasm();
const path = scratch();

const TRANSFORMERS = ['encoder', 'decoder', 'plain_attention', 'vision_transformer', 'convnext'];
/** With the count of their recurrent layers. */
const RECURRENT = {stacked: 3, stacked_fixed: 3, bidirectional: 5, given_states: 1, text_lstm: 1};

async function converted(name: string) {
  const report = convert(folderOf(name), path('out'), {force: true});
  return {source: await tf.loadGraphModel(fileSystem(path('out'))), runs: runsOf(name), report};
}

const cellsOf = (model: tf.GraphModel): string[][] =>
  nodesOf(model)
    .flatMap(({attr}) => attr.program?.json.steps ?? [])
    .flatMap(({body}) => (body ? [body.steps.map(({op}) => op)] : []));

test.each(TRANSFORMERS)('%s converts, and is one program once quantized', async name => {
  const {source, runs} = await converted(name);
  expect(await worstError(source, runs)).toBeLessThan(1e-5);
  const data = [feedsOf(runs[0].inputs)];
  for (const options of [{}, {data}]) {
    const {model} = await quantized(source, options);
    expectOneProgram(model);
    expect(await worstError(model, runs)).toBeLessThan(0.03);
  }
});

test('heads that share their keys stay in the program', async () => {
  convert(join(MODELS, 'attention'), path('out'));
  const {model} = await quantized(await tf.loadGraphModel(fileSystem(path('out'))), {weightBits: 8});
  const ops = nodesOf(model).map(({op}) => op);
  expect(ops.filter(op => /Program|MatMul|Resize|Tile/.test(op))).toEqual(['QuantOpsProgram']);
});

test('channels fifty times the rest leave their products hybrid, and a bound makes them wide', async () => {
  const {source, runs} = await converted('outliers');
  const data = [feedsOf(runs[0].inputs)];
  const [plain, bounded] = [await quantized(source, {data}), await quantized(source, {data, maxError: 0.002})];
  for (const {model} of [plain, bounded]) expectOneProgram(model);
  expect(stepsOf(plain.model)).not.toContain('product');
  expect(await worstError(plain.model, runs)).toBeLessThan(0.06);
  expect(stepsOf(bounded.model)).toContain('wide');
  expect(await worstError(bounded.model, runs)).toBeLessThan(0.004);
});

test("Keras's own int8 layers become hybrid products", async () => {
  const {source, runs, report} = await converted('keras_int8');
  expectOneProgram(source);
  expect(stepsOf(source).filter(op => op === 'hybrid').length).toBe(13);
  expect(report).not.toContain('Warning');
  // Keras rounds each row symmetrically, and a hybrid product over the row's own range.
  expect(await worstError(source, runs)).toBeLessThan(0.03);
});

test.each(Object.entries(RECURRENT))(
  '%s has a scan for each of its %i layers, in float and in int8',
  async (name, count) => {
    const {source, runs, report} = await converted(name);
    expect(report).not.toContain('executeAsync');
    expect(cellsOf(source).map(ops => ops.includes('matmul'))).toEqual(Array(count).fill(true));
    expect(await worstError(source, runs)).toBeLessThan(1e-5);

    const {
      model,
      report: {layers},
    } = await quantized(source);
    expect(cellsOf(model).map(ops => ops.includes('hybrid') && !ops.includes('matmul'))).toEqual(
      Array(count).fill(true),
    );
    expect(layers.filter(({op}) => op === 'Recurrent').length).toBe(count);
    expect(await worstError(model, runs)).toBeLessThan(0.03);
  },
);

test('a bound gives recurrent layers more bits', async () => {
  const {source, runs} = await converted('stacked');
  const {model} = await quantized(source, {data: [feedsOf(runs[2].inputs)], maxError: 0.0005});
  expect(cellsOf(model).flat()).toContain('wide');
  expect(await worstError(model, [runs[0], runs[2]])).toBeLessThan(0.001);
});

test.each(['until_small', 'nested', 'growing'])(
  "%s keeps its control flow, and gives TensorFlow's outputs",
  async name => {
    const {source, runs, report} = await converted(name);
    expect(report).toContain('Run it with executeAsync');
    expect(await worstError(source, runs, 'executeAsync')).toBeLessThan(1e-5);
  },
);
