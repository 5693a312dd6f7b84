import {expect, test} from '@jest/globals';
import {readFileSync} from 'node:fs';
import {readModelFiles} from '../../examples/playground/bring/model_files.js';
import {ROOT} from '../support/site.js';

const text = readFileSync(`${ROOT}/test/fixtures/core_model/model.json`, 'utf8');
const weights = readFileSync(`${ROOT}/test/fixtures/core_model/weights.bin`);
const json = (content: string | Buffer) => new File([content], 'model.json');
const shard = (content: Buffer = weights) => new File([content], 'weights.bin');
const edited = (from: string, to: string) => [json(text.replace(from, to)), shard()];
const utf16 = (content: string) => Buffer.from(content, 'utf16le');

test.each([
  ['UTF-8 with a byte-order mark', `\ufeff${text}`],
  ['UTF-16LE', utf16(`\ufeff${text}`)],
  ['UTF-16BE', utf16(`\ufeff${text}`).swap16()],
  ['UTF-16 without a mark', utf16(text)],
])('reads %s', async (_, content) => {
  const {artifacts} = await readModelFiles([shard(), json(content), new File(['{}'], 'metadata.json')]);
  expect(artifacts.modelTopology).toEqual(JSON.parse(text).modelTopology);
});

test.each<[string, File[], RegExp]>([
  ['a shard alone', [shard()], /no model.json or .tflite among weights.bin/],
  ['two models', [json(text), new File([text], 'b.tflite')], /one model, not 2: model.json, b.tflite/],
  ['truncated JSON', [json(text.slice(0, 500)), shard()], /model.json is cut short/],
  ['a legacy code page', [json(Buffer.from('{"é": 1}', 'latin1'))], /model.json is not UTF-8/],
  ['other JSON', [json('null')], /model.json is no tfjs model/],
  ['a missing shard', [json(text)], /model.json needs weights.bin/],
  ['a short shard', [json(text), shard(weights.subarray(0, 8))], /weights.bin has 8. A shard is cut short/],
  ['a long shard', [json(text), shard(Buffer.concat([weights, weights]))], /weights.bin has \d+. A shard is too long/],
  ['a broken manifest', edited('"paths"', '"files"'), /model.json has a broken weightsManifest/],
  ['a dangling input', edited('["x"]', '["z"]'), /model.json, node 'SpaceToDepth' reads 'z'/],
  ['a misspelt constant', edited('"op": "Const"', '"op": "CONST"'), /must be 'Const', not 'CONST'/],
  ['a constant without data', edited('"op": "Reshape"', '"op": "Const"'), /has no weight/],
  ['too many bytes', [json(text), {name: 'big.bin', size: 201e6} as File], /limit is 200 MB. The largest is big.bin/],
])('names the file and the cause for %s', async (_, files, message) => {
  await expect(readModelFiles(files)).rejects.toThrow(message);
});
