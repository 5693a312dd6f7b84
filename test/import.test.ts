import {expect, test} from '@jest/globals';
import {spawnSync} from 'node:child_process';
import {ROOT} from './support/site.js';

test.each([
  ['module', "import 'tfjs-quant-ops';"],
  ['module', "import '@tensorflow/tfjs'; import 'tfjs-quant-ops';"],
  ['commonjs', "require('tfjs-quant-ops');"],
  ['commonjs', "require('@tensorflow/tfjs'); require('tfjs-quant-ops');"],
  [
    'commonjs',
    "for (const entry of ['/wasm', '', '/webgl']) require('tfjs-quant-ops' + entry); import('tfjs-quant-ops');",
  ],
])('the built package prints nothing as %s: %s', (type, code) => {
  const result = spawnSync(process.execPath, [`--input-type=${type}`, '-e', code], {cwd: ROOT, encoding: 'utf8'});
  expect(result).toMatchObject({status: 0, stdout: '', stderr: ''});
});
