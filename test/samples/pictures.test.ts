import {expect, test} from '@jest/globals';
import {mkdirSync, readFileSync, symlinkSync} from 'node:fs';
import {join} from 'node:path';
import {readPicture} from '../../src/samples/files/picture_file.js';
import {readPictures} from '../../src/samples/files/picture_folder.js';
import expected from '../fixtures/sample_files/pictures.json';
import '../qat/helpers.js';
import {batchesOf, input, pixels, png, SAMPLE_FILES, scratchFiles} from './helpers.js';

const {path, write} = scratchFiles();
const IMAGE = [input([-1, 1, 1, 3])];
const flat = (colour: number[], colourType?: number) =>
  png(
    pixels(() => colour),
    colourType,
  );

/** Two decoders of a lossy format may round apart. */
const LOSSY_LEVELS = 2;

test.each(Object.entries(expected))("%s has Pillow's pixels", async (name, {width, height, data}) => {
  const picture = await readPicture(join(SAMPLE_FILES, name));
  expect([picture.width, picture.height]).toEqual([width, height]);
  const differences = [...Buffer.from(data, 'hex')].map((level, i) => Math.abs(level - picture.data[i]));
  expect(Math.max(...differences)).toBeLessThanOrEqual(/jpg|avif/.test(name) ? LOSSY_LEVELS : 0);
});

test.each([
  ['text', 'not a picture'],
  ['a drawing', '<svg xmlns="http://www.w3.org/2000/svg" width="4" height="4"/>'],
  ['half a JPEG', readFileSync(join(SAMPLE_FILES, 'plain.jpg')).subarray(0, -40)],
  ['nothing', ''],
])('a file that holds %s is named', async (_, bytes) => {
  await expect(readPicture(write('bad.jpg', bytes))).rejects.toThrow(`${path('bad.jpg')} cannot be read as JPEG`);
});

test('grey and transparent pictures fit colour, grey and channels-first inputs', async () => {
  write('p/a.png', flat([51, 51, 51, 255], 0));
  write('p/b.PNG', flat([255, 0, 102, 128]));
  write('p/c.jpeg', flat([204, 204, 204, 255], 2));
  write('p/.DS_Store', 'hidden');
  const read = async (shape, dtype?) => {
    const source = readPictures(path('p'), [input(shape, dtype)], [0, 10]);
    expect(source.warnings).toEqual([]);
    return (await batchesOf(source)).map(batch => batch.flat(4).map(value => Math.round(value * 10) / 10));
  };
  expect(await read([-1, 1, 1, 3])).toEqual([
    [2, 2, 2],
    [10, 0, 4],
    [8, 8, 8],
  ]);
  expect(await read([1, 1, 1, 1], 'int32')).toEqual([[2], [3], [8]]);
  expect((await read([1, 3, 1, 2]))[1]).toEqual([10, 10, 0, 0, 4, 4]);
});

test('folders by class are read in turns, and a link back to one is not followed', async () => {
  const levels = {'cats/a': 1, 'cats/b': 2, 'cats/c': 3, 'dogs/old/a': 4, 'dogs/old/b': 5};
  for (const [name, level] of Object.entries(levels)) write(`classes/${name}.png`, flat([level, 0, 0, 255]));
  write('classes/dogs/notes.txt', 'stray');
  symlinkSync(path('classes'), path('classes/cats/all'));
  const source = readPictures(path('classes'), IMAGE, [0, 255]);
  expect([source.count, source.warnings]).toEqual([5, [expect.stringContaining('notes.txt')]]);
  expect((await batchesOf(source)).map(batch => batch.flat(4)[0])).toEqual([1, 4, 2, 5, 3]);
});

test('a folder needs pictures, a range and a model that takes an image', () => {
  mkdirSync(path('empty'));
  expect(() => readPictures(path('empty'), IMAGE, [0, 1])).toThrow(`${path('empty')} has no JPEG, PNG`);
  expect(() => readPictures(path('empty'), IMAGE)).toThrow('pictures need --input-range');
  expect(() => readPictures(path('empty'), [input([-1, 2])], [0, 1])).toThrow('This one takes x [-1,2]');
  write(`deep/${'a/'.repeat(9)}a.png`, flat([0, 0, 0, 255]));
  expect(() => readPictures(path('deep'), IMAGE, [0, 1])).toThrow('is over 8 folders deep');
});
