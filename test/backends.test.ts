import {afterAll, beforeAll, describe, expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import {spawnSync} from 'node:child_process';
import {resolve} from 'node:path';
import {registerBackendKernels} from '../src/entries/root.js';
import {openModule, type OpenPage} from '../tools/browser/page.js';
import {SIMD} from './suite/target.js';
import {describeInNode} from './support/in_node.js';
import {ROOT} from './support/site.js';

registerBackendKernels('other');
tf.registerBackend('other', () => new tf.MathBackendCPU());
// Ours for the cpu are left out, since the call has to supply them.
for (const config of tf.getKernelsForBackend('cpu')) {
  const isOurs = /^(FakeQuant|Uniform|SpaceToDepth|DepthToSpace|Dilation2D)/.test(config.kernelName);
  if (!isOurs) tf.registerKernel({...config, backendName: 'other'});
}
describeInNode({...SIMD, name: 'a backend of another name', backend: 'other', every: 5});

test.each([
  [undefined, 'got undefined'],
  ['', 'got an empty string'],
])('registerBackendKernels refuses %p', (name, detail) => {
  expect(() => registerBackendKernels(name)).toThrow(new RegExp(`^registerBackendKernels: backendName .* ${detail}`));
});

describe('in a new process, without tfjs-backend-webgl', () => {
  const STEPS = {
    // As tfjs-node does it: kernels, among them its own DepthToSpace and Dilation2D, then the backend.
    backend: `tf.copyRegisteredKernels('cpu', name); tf.registerBackend(name, () => new cpu.MathBackendCPU());`,
    start: 'tf.setBackend(name);',
    import: `const q = require('tfjs-quant-ops/core');`,
    call: 'q.registerBackendKernels(name);',
  };
  function run(name: string, steps: string) {
    const code = `
      const tf = require('@tensorflow/tfjs-core'), cpu = require('@tensorflow/tfjs-backend-cpu'), name = '${name}';
      ${steps
        .split(' ')
        .map(step => STEPS[step])
        .join('\n')}
      // Drops the cpu backend's advice to install tfjs-node.
      tf.backend().firstUse = false;
      // The stock kernel refuses NCHW.
      const x = q.spaceToDepth([[[[1, 2], [3, 4]]]], 2, 'NCHW');
      console.log(tf.getBackend(), tf.depthToSpace(x, 2, 'NCHW').dataSync().join());`;
    return spawnSync(process.execPath, ['--input-type=commonjs', '-e', code], {cwd: ROOT, encoding: 'utf8'});
  }

  test.each([
    ['tensorflow', 'backend start import'],
    ['tensorflow', 'import backend start'],
    ['custom', 'import call call backend start'],
    ['custom', 'backend start import call'],
    ['with_underscore', 'backend import call start'],
  ])('%s works silently after: %s', (name, steps) => {
    expect(run(name, steps)).toMatchObject({status: 0, stdout: `${name} 1,2,3,4\n`, stderr: ''});
  });

  test('the call for webgl names the entry point', () => {
    expect(run('webgl', 'import call').stderr).toContain("import 'tfjs-quant-ops/webgl'");
  });
});

describe('a GPU backend', () => {
  let browser: OpenPage;
  beforeAll(async () => {
    browser = await openModule(resolve(__dirname, 'support/renamed_page.ts'));
  }, 600_000);
  afterAll(() => browser?.close());

  test.each([
    ['rn-webgl', ['backend', 'import']],
    ['rn-webgl', ['import', 'backend']],
    ['custom', ['backend', 'call']],
    ['custom', ['call', 'backend']],
    ['custom-webgpu', ['backend', 'call']],
    ['webgl', ['call']],
  ])('named %s runs shaders, silently, after: %s', async (name, steps) => {
    await browser.page.reload();
    const result = await browser.page.evaluate(`entry.run(...${JSON.stringify([name, steps])})`);
    // prettier-ignore
    expect(result).toEqual({backend: name, onGpu: true, values: [[0, 1, 255], [1, 1, 0]], warnings: []});
    expect(browser.takeErrors()).toEqual([]);
  });
});
