import {expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import {zipSync} from 'fflate';
import {encode} from 'jpeg-js';
import {spawnSync} from 'node:child_process';
import {existsSync, mkdirSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {PNG} from 'pngjs';
import {bin} from '../../package.json';
import {readNumpy} from '../../src/cli/samples/numpy.js';
import {readPictures} from '../../src/cli/samples/pictures.js';
import {fileSystem} from '../../src/entries/node.js';
import {MODELS, scratch} from '../convert/helpers.js';
import {opsOf} from '../qat/helpers.js';
import {ROOT} from '../support/site.js';
import {onWasm} from './helpers.js';
import {Net} from './models.js';

onWasm();
const path = scratch();

function run(...args: string[]) {
  return spawnSync(process.execPath, [join(ROOT, bin['tfjs-quant-ops']), 'quantize', ...args], {encoding: 'utf8'});
}

function write(name: string, bytes: string | Uint8Array) {
  mkdirSync(join(path(name), '..'), {recursive: true});
  writeFileSync(path(name), bytes);
  return path(name);
}

function npy(descr: string, shape: number[], data: ArrayBufferView, fortran = false) {
  const header = `{'descr': '${descr}', 'fortran_order': ${fortran ? 'True' : 'False'}, 'shape': (${shape.join(', ')},), }`;
  const start = Buffer.from(`\x93NUMPY\x01\x00\x76\x00${header.padEnd(117)}\n`, 'latin1');
  return Buffer.concat([start, new Uint8Array(data.buffer)]);
}

function pixels(pixel: (index: number) => number[], side = 4) {
  return {width: side, height: side, data: Buffer.from(Array.from({length: side * side}, (_, i) => pixel(i)).flat())};
}

const png = (picture, colorType = 6) => PNG.sync.write(picture, {colorType});
const input = (shape: number[], dtype = 'float32', key = 'x') => ({key, name: key, shape, dtype});
const PAIRS = [input([-1, 2])];
const ROWS = [
  [1, 2],
  [3, 4],
  [5, 6],
];
const FLOATS = Float32Array.from(ROWS.flat());

test('the built command quantizes a model.json from pictures, and a tfmot SavedModel from nothing', async () => {
  const net = new Net(1);
  const x = net.conv('first\u001b', net.placeholder('image', [null, 16, 16, 3]), [3, 3, 3, 32], 'Relu');
  await net.load(net.conv('last', x, [3, 3, 32, 32])).save(fileSystem(path('float')));
  for (let i = 0; i < 6; i++) write(`photos/${i}.png`, png(pixels(() => net.list(4, 0, 255), 20)));
  write('photos/notes.txt', 'stray');
  const args = [path('float'), path('out'), '--data', path('photos'), '--input-range', '-1,1', '--max-error', '0.05'];
  const {status, stdout, stderr} = run(...args);
  expect([status, stderr]).toEqual([0, expect.stringContaining('calibrating [')]);
  expect(stdout).toMatch(
    /^Calibrated on 4 samples[^]*hybrid +[\d.]+% {2}last[^]*Bytes: [\d,]+ before[^]*Time on wasm: [\d.]+ ms before[^]*notes\.txt/,
  );
  expect(opsOf(await tf.loadGraphModel(fileSystem(path('out'))))).toContain('QuantOpsProgram');
  expect(run(...args)).toMatchObject({status: 1, stderr: expect.stringMatching(/^quantize: .*--force/)});
  expect(run(join(MODELS, 'quantization_aware'), path('out'), '--force')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('trained with'),
  });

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
}, 60_000);

test.each([
  ['float32', npy('<f4', [3, 2], FLOATS)],
  ['float64', npy('<f8', [3, 2], Float64Array.from(FLOATS))],
  ['uint8', npy('|u1', [3, 2], Uint8Array.from(FLOATS))],
  ['int64', npy('<i8', [3, 2], BigInt64Array.from(FLOATS, BigInt))],
  ['big-endian', npy('>f4', [3, 2], new Uint8Array(Buffer.from(FLOATS.slice().buffer).swap32()))],
  ['Fortran order', npy('<f4', [3, 2], Float32Array.of(1, 3, 5, 2, 4, 6), true)],
  ['an archive', zipSync({'anything.npy': npy('<f4', [3, 2], FLOATS)})],
])('an array in %s is read', (_, bytes) => {
  expect(readNumpy(write('samples', bytes), PAIRS)[0].arraySync()).toEqual(ROWS);
});

test('an archive gives each input the array of its name', () => {
  const archive = zipSync({'b.npy': npy('<i4', [3], Int32Array.of(7, 8, 9)), 'a.npy': npy('<f4', [3, 2], FLOATS)});
  const inputs = [input([-1, 2], 'float32', 'a'), input([1], 'int32', 'b')];
  expect(readNumpy(write('s.npz', archive), inputs).map(each => each.arraySync())).toEqual([ROWS, [7, 8, 9]]);
  expect(() => readNumpy(path('s.npz'), [inputs[0], input([1], 'int32', 'c')])).toThrow(
    "s.npz has no array for the input 'c'. It has b.npy, a.npy",
  );
});

test.each([
  ['a,b\n1,2\n3,4\n', 'is not a .npy file'],
  [npy('<f4', [2, 3], FLOATS), "has shape [2,3], and the input 'x' takes [-1,2]"],
  [npy('<f4', [4, 2], FLOATS), 'has 6 values, and its shape [4,2] needs 8'],
  [npy('<f4', [3, 2], FLOATS).subarray(0, -1), 'is cut short'],
  [npy('<f4', [0, 2], new Float32Array()), 'holds no samples'],
  [npy('|O', [3, 2], FLOATS), 'must hold numbers'],
  [npy('<f4', [1, 2], Float32Array.of(1, NaN)), 'holds NaN'],
  [zipSync({'a.npy': npy('<f4', [3, 2], FLOATS)}).subarray(0, 60), 'is a damaged archive'],
])('a bad array %# is named', (bytes, message) => {
  expect(() => readNumpy(write('bad.npy', bytes), PAIRS)).toThrow(`${path('bad.npy')} ${message}`);
});

test('fractions do not pass as integers', () => {
  const file = write('x.npy', npy('<f4', [1, 2], Float32Array.of(1, 0.5)));
  expect(() => readNumpy(file, [input([-1, 2], 'int32')])).toThrow("holds 0.5, and the input 'x' takes int32");
});

test('grey, transparent and JPEG pictures fit colour, grey and channels-first inputs', () => {
  write(
    'p/a.png',
    png(
      pixels(() => [51, 51, 51, 255]),
      0,
    ),
  );
  write('p/b.PNG', png(pixels(() => [255, 0, 102, 128])));
  write(
    'p/c.jpeg',
    encode(
      pixels(() => [204, 204, 204, 255]),
      100,
    ).data,
  );
  write('p/.DS_Store', 'hidden');
  const read = (shape, dtype?) => {
    const {open, warnings} = readPictures(path('p'), [input(shape, dtype)], [0, 10]);
    expect(warnings).toEqual([]);
    return Array.from(open(), sample => [...sample.dataSync()].map(value => Math.round(value * 10) / 10));
  };
  expect(read([-1, 1, 1, 3])).toEqual([
    [2, 2, 2],
    [10, 0, 4],
    [8, 8, 8],
  ]);
  expect(read([1, 1, 1, 1], 'int32')).toEqual([[2], [3], [8]]);
  expect(read([1, 3, 1, 2])[1]).toEqual([10, 10, 0, 0, 4, 4]);
});

test('a folder needs pictures, a range and a model that takes an image', () => {
  mkdirSync(path('empty'));
  const image = [input([-1, 4, 4, 3])];
  expect(() => readPictures(path('empty'), image, [0, 1])).toThrow(`${path('empty')} has no PNG or JPEG file`);
  expect(() => readPictures(path('empty'), image)).toThrow('pictures need --input-range');
  expect(() => readPictures(path('empty'), PAIRS, [0, 1])).toThrow('This one takes x [-1,2]');
});
