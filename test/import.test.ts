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

test('a dilated convolution has a gradient, though tfjs is loaded last and registers its own again', () => {
  const code = `require('tfjs-quant-ops');
    const tf = require('@tensorflow/tfjs');
    tf.enableProdMode();
    const gradient = tf.grad(filter => tf.conv2d(tf.ones([4, 4, 1]), filter, 1, 'valid', 'NHWC', 2));
    console.log(gradient(tf.ones([2, 2, 1, 1])).dataSync().join())`;
  expect(spawnSync(process.execPath, ['-e', code], {cwd: ROOT, encoding: 'utf8'}).stdout).toBe('4,4,4,4\n');
});
