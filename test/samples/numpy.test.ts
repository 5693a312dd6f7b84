import {expect, test} from '@jest/globals';
import {zipSync} from 'fflate';
import {readFileSync} from 'node:fs';
import {join} from 'node:path';
import {readNumpy} from '../../src/samples/files/numpy_file.js';
import '../qat/helpers.js';
import {batchesOf, input, npy, SAMPLE_FILES, scratchFiles} from './helpers.js';

const {path, write} = scratchFiles();
const PAIRS = [input([-1, 2])];
const ROWS = [
  [1, 2],
  [3, 4],
  [5, 6],
];
const FLOATS = Float32Array.from(ROWS.flat());

test.each([
  ['float32', npy('<f4', [3, 2], FLOATS)],
  ['float64', npy('<f8', [3, 2], Float64Array.from(FLOATS))],
  ['uint8', npy('|u1', [3, 2], Uint8Array.from(FLOATS))],
  ['int64', npy('<i8', [3, 2], BigInt64Array.from(FLOATS, BigInt))],
  ['big-endian', npy('>f4', [3, 2], new Uint8Array(Buffer.from(FLOATS.slice().buffer).swap32()))],
  ['Fortran order', npy('<f4', [3, 2], Float32Array.of(1, 3, 5, 2, 4, 6), true)],
  ['an archive', zipSync({'anything.npy': npy('<f4', [3, 2], FLOATS)})],
])('an array in %s is read', async (_, bytes) => {
  expect(await batchesOf(await readNumpy(write('samples', bytes), PAIRS))).toEqual([[ROWS]]);
});

test('an archive gives each input the array of its name', async () => {
  const archive = zipSync({'b.npy': npy('<i4', [3], Int32Array.of(7, 8, 9)), 'a.npy': npy('<f4', [3, 2], FLOATS)});
  const inputs = [input([-1, 2], 'float32', 'a'), input([1], 'int32', 'b')];
  expect(await batchesOf(await readNumpy(write('s.npz', archive), inputs))).toEqual([[ROWS, [7, 8, 9]]]);
  await expect(readNumpy(path('s.npz'), [inputs[0], input([1], 'int32', 'c')])).rejects.toThrow(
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
])('a bad array %# is named', async (bytes, message) => {
  await expect(readNumpy(write('bad.npy', bytes), PAIRS)).rejects.toThrow(`${path('bad.npy')} ${message}`);
});

test('fractions do not pass as integers', async () => {
  const file = write('x.npy', npy('<f4', [1, 2], Float32Array.of(1, 0.5)));
  await expect(readNumpy(file, [input([-1, 2], 'int32')])).rejects.toThrow("holds 0.5, and the input 'x' takes int32");
});

const TWELVE_ROWS = Array.from({length: 12}, (_, row) => [2 * row, 2 * row + 1]);
const read = (name: string, inputs = PAIRS) => readNumpy(join(SAMPLE_FILES, name), inputs);

test.each(['each_a_batch.npz', 'each_a_row.npz'])('every array of %s is a sample, in order', async name => {
  const source = await read(name);
  expect(source.warnings).toEqual([]);
  expect(await batchesOf(source)).toEqual(TWELVE_ROWS.map(row => [[row]]));
});

test('unnamed arrays go to several inputs in turn', async () => {
  const batches = await batchesOf(await read('each_a_batch.npz', [...PAIRS, input([-1, 2], 'float32', 'y')]));
  expect([batches.length, batches[1]]).toEqual([6, [[[4, 5]], [[6, 7]]]]);
});

test('clips may differ in length', async () => {
  const batches = await batchesOf(await read('clips.npz', [input([-1])]));
  expect(batches.map(([clip]) => clip.length)).toEqual([3, 5, 4]);
});

test('labels are passed over, with a warning', async () => {
  const source = await read('with_labels.npz');
  expect(source.warnings).toEqual([expect.stringContaining('arr_1.npy')]);
  expect(await batchesOf(source)).toEqual([[TWELVE_ROWS]]);
});

test('an archive whose values were changed is refused', async () => {
  const bytes = readFileSync(join(SAMPLE_FILES, 'with_labels.npz'));
  bytes[bytes.indexOf('NUMPY') + 140] ^= 1;
  await expect(readNumpy(write('changed.npz', bytes), PAIRS)).rejects.toThrow('is a damaged archive');
});
