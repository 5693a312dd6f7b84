import {mkdirSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {PNG} from 'pngjs';
import {scratch} from '../convert/helpers.js';
import {ROOT} from '../support/site.js';

export const SAMPLE_FILES = join(ROOT, 'test/fixtures/sample_files');

/** A folder that goes with the tests, and a way to write into it. */
export function scratchFiles() {
  const path = scratch();
  function write(name: string, bytes: string | Uint8Array) {
    mkdirSync(join(path(name), '..'), {recursive: true});
    writeFileSync(path(name), bytes);
    return path(name);
  }
  return {path, write};
}

export function npy(descr: string, shape: number[], data: ArrayBufferView, fortran = false) {
  const header = `{'descr': '${descr}', 'fortran_order': ${fortran ? 'True' : 'False'}, 'shape': (${shape.join(', ')},), }`;
  const start = Buffer.from(`\x93NUMPY\x01\x00\x76\x00${header.padEnd(117)}\n`, 'latin1');
  return Buffer.concat([start, new Uint8Array(data.buffer)]);
}

export function pixels(pixel: (index: number) => number[], side = 4) {
  return {width: side, height: side, data: Buffer.from(Array.from({length: side * side}, (_, i) => pixel(i)).flat())};
}

export const png = (picture, colorType = 6) => PNG.sync.write(picture, {colorType});
export const input = (shape: number[], dtype = 'float32', key = 'x') => ({key, name: key, shape, dtype});

export async function batchesOf({batches}) {
  const arrays = [];
  for await (const batch of batches) arrays.push(batch.map(tensor => tensor.arraySync()));
  return arrays;
}
