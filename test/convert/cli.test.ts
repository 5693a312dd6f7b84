import {expect, test} from '@jest/globals';
import {spawnSync} from 'node:child_process';
import {join} from 'node:path';
import {bin, version} from '../../package.json';
import {ROOT} from '../support/site.js';
import {MODELS, scratch} from './helpers.js';

const path = scratch();

function run(...args: string[]) {
  return spawnSync(process.execPath, [join(ROOT, bin['tfjs-quant-ops']), ...args], {encoding: 'utf8'});
}

const saying = text => expect.stringContaining(text);

test('the built command exits with 0 on success, 1 on failure and 2 on bad usage', () => {
  const args = ['convert', join(MODELS, 'dynamic_range'), path('out')];
  expect(run(...args)).toMatchObject({status: 0, stdout: saying('QuantOpsProgram'), stderr: ''});
  expect(run(...args)).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringMatching(/^convert: .*--force to replace it\n$/),
  });
  expect(run(...args, '--force', '--tags', 'serve')).toMatchObject({status: 0});
  expect(run(...args, '--force', '--no-fuse')).toMatchObject({status: 0, stdout: saying('UniformQuantizedDotHybrid')});
  expect(run('convert', '--help')).toMatchObject({status: 0, stdout: saying('--signature')});
  expect(run('--version')).toMatchObject({status: 0, stdout: `${version}\n`});
  expect(run('convert', 'only-one')).toMatchObject({
    status: 2,
    stdout: '',
    stderr: saying("missing required argument 'out_dir'"),
  });
  expect(run()).toMatchObject({status: 2, stderr: saying('Usage:')});
});
