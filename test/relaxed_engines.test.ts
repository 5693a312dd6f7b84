// An engine has one behaviour of the relaxed dot product, so each that is allowed is compiled in its place.
import {beforeAll, expect, jest, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import {execFileSync} from 'node:child_process';
import {ROOT} from './support/site.js';

tf.enableProdMode();

const engine = {};
const built = jest.requireActual('../kernels/simd/binary.generated');
jest.doMock('../kernels/simd/binary.generated', () => Object.assign(engine, built));
const {relaxedTraits} = jest.requireActual('./support/relaxed_traits');
const {outputsOf, randomGraph} = jest.requireActual('./suite/graphs/random_graph');
jest.requireActual('../src/entries/root');

let binaries: Record<string, string>;
beforeAll(() => {
  binaries = JSON.parse(execFileSync('npx', ['tsx', 'test/support/relaxed_engines.ts'], {cwd: ROOT}).toString());
});

test.each([
  ['signed, exact', 0, 128],
  ['unsigned, exact', 128, 128],
  ['signed, saturating', 0, 127],
  ['signed, wrapping', 0, 127],
  ['unsigned, saturating', 128, 64],
  ['unsigned, wrapping', 128, 64],
])('the probe knows an engine that is %s, and programs keep their bits on it', async (name, shift, largestWeight) => {
  engine.RELAXED_BINARY = binaries[name];
  expect(relaxedTraits()).toMatchObject({shift, largestWeight});
  for (const layer of ['convolution', 'depthwise', 'dense', 'transposed', 'dot', 'hybrid']) {
    for (let seed = 0; seed < 15; seed++) {
      const {unfused, fused, inputs} = randomGraph(seed, layer);
      expect(await outputsOf(fused, inputs)).toEqual(await outputsOf(unfused, inputs));
    }
  }
});
