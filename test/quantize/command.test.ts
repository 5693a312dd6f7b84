import {expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import {spawnSync} from 'node:child_process';
import {existsSync, readFileSync} from 'node:fs';
import {join} from 'node:path';
import {bin} from '../../package.json';
import {fileSystem} from '../../src/entries/node.js';
import {MODELS} from '../convert/helpers.js';
import {noise, opsOf, relativeError} from '../qat/helpers.js';
import {npy, pixels, png, scratchFiles} from '../samples/helpers.js';
import {ROOT} from '../support/site.js';
import {onWasm} from './helpers.js';
import {around, Net} from './models.js';

onWasm();
const {path, write} = scratchFiles();

function run(...args: string[]) {
  return spawnSync(process.execPath, [join(ROOT, bin['tfjs-quant-ops']), 'quantize', ...args], {encoding: 'utf8'});
}

test('the built command quantizes a model.json from pictures, and a tfmot SavedModel from nothing', async () => {
  const net = new Net(1);
  const x = net.conv('first\u001b', net.placeholder('image', [null, 16, 16, 3]), [3, 3, 3, 32], 'Relu');
  await net.load(net.conv('last', x, [3, 3, 32, 32])).save(fileSystem(path('float')));
  for (let i = 0; i < 6; i++) write(`photos/${i}.png`, png(pixels(() => net.list(4, 0, 255), 20)));
  write('photos/notes.txt', 'stray');
  const args = [path('float'), path('out'), '--data', path('photos'), '--input-range', '-1,1', '--max-error', '0.05'];
  const {status, stdout, stderr} = run(...args, '--threads', '3');
  expect([status, stderr]).toEqual([0, expect.stringContaining('calibrating [')]);
  expect(stdout).toMatch(
    /^Size: +[\d,]+ bytes before.*\nSpeed: [\d.]+ ms before.* ms on 3 threads, on wasm\nError: [\d.]+% in [^]*Calibrated on 4 samples[^]*hybrid +8x8 +[\d.]+% {2}last[^]*notes\.txt/,
  );
  expect(opsOf(await tf.loadGraphModel(fileSystem(path('out'))))).toContain('QuantOpsProgram');
  expect(run(...args)).toMatchObject({status: 1, stderr: expect.stringMatching(/^quantize: .*--force/)});
  expect(run(join(MODELS, 'quantization_aware'), path('out'), '--force')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('trained with'),
  });

  const byName = run(...args.with(-1, 'out0=0.001'), '--force');
  expect(byName.stdout).toMatch(/Error: 0\.(0\d|10)% in out0[^]*Bits: 1\d.* 2 of 2 layers read more than 8[^]*1\dx16 /);
  for (const bounds of ['out0=', '=0.1', 'out0=0.1,0.2', 'out0=-1', 'out0=0.1,out0=0.2'])
    expect(run(...args.with(-1, bounds), '--force').status).toBe(2);
  expect(run(...args.with(-1, 'boxes=0.1'), '--force').stderr).toMatch(
    "--max-error has 'boxes', which names no output",
  );

  write('photos/9.jpg', 'not a picture');
  const failed = run(...args.with(1, path('none')));
  expect([failed.status, failed.stderr, existsSync(path('none'))]).toEqual([
    1,
    expect.stringContaining('9.jpg cannot be read'),
    false,
  ]);
  expect(run(path('float'), path('none'), '--weight-bits', '9').status).toBe(2);
  expect(run(path('float'), path('none'), '--skip', 'nothing')).toMatchObject({
    status: 1,
    stderr: "quantize: skip has 'nothing', which names no node of the model\n",
  });
}, 120_000);

/** Runs the command with no data, on a model.json that `edit` has changed. */
async function runEdited(name: string, edit: (json, nodes) => unknown) {
  await around((net, x) => net.op('Tanh', x)).save(fileSystem(path(name)));
  const json = JSON.parse(readFileSync(path(`${name}/model.json`), 'utf8'));
  edit(json, Object.fromEntries(json.modelTopology.node.map(node => [node.name, node])));
  write(`${name}/model.json`, JSON.stringify(json));
  return {...run(path(name), path(`${name}_out`)), isWritten: existsSync(path(`${name}_out`))};
}

test.each([
  [
    'a missing weight',
    json => (json.weightsManifest[0].weights[0].name = 'other'),
    /constant .* is not among its weights/,
  ],
  ['a cycle', (_, nodes) => (nodes.first.input[0] = 'last'), /node '.*' depends on itself/],
])('a model.json with %s is refused', async (name, edit, message) => {
  expect(await runEdited(name, edit)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(message),
    isWritten: false,
  });
});

test('an op that nothing supplies is named', async () => {
  const {stdout} = await runEdited('unknown', (_, nodes) => (nodes['random/Tanh'].op = 'Mystery'));
  expect(stdout).toContain("Warning: neither tfjs nor this package has the model's ops 'Mystery'");
});

test('a layers model is quantized, and its report lists five layers unless all are asked for', async () => {
  const convolution = (index: number) =>
    tf.layers.conv2d({name: `layer${index}`, filters: 32, kernelSize: 3, padding: 'same', inputShape: [8, 8, 32]});
  const source = tf.sequential({layers: Array.from({length: 7}, (_, index) => convolution(index))});
  await source.save(fileSystem(path('layers')));
  const data = write('x.npy', npy('<f4', [8, 8, 8, 32], noise([8, 8, 8, 32]).dataSync()));
  const listed = (...flags: string[]) =>
    run(path('layers/model.json'), path('out'), '--data', data, '--force', ...flags).stdout.match(/% {2}layer\d/g);
  expect([listed().length, listed('--all-layers').length]).toEqual([5, 7]);
  const x = noise([2, 8, 8, 32], 5);
  expect(relativeError((await tf.loadGraphModel(fileSystem(path('out')))).predict(x), source.predict(x))).toBeLessThan(
    0.06,
  );
});

test('a layers model that was trained with fake quantization keeps its ranges', () => {
  const {stdout} = run(join(ROOT, 'test/fixtures/saved_formats/quantized_v1'), path('out'), '--force');
  expect(stdout).toContain('Took the ranges that the model was trained with');
});
