// Models that the real tools made, after conversion. `converted_v1` is what the first release wrote, and `converted`
// is what today's converter writes where that differs. test/convert checks both.
import * as tf from '@tensorflow/tfjs';
import {assert, assertEqual} from '../assert.js';
import type {Case} from '../case.js';

/**
 * Stock float convolutions and matrix products add in another order than TensorFlow's, which moves
 * a result by some units in its last place. This share of the largest output allows about a hundred.
 */
const FLOAT_SUMS = 1e-5;

/** A model may compute its window as it runs, and a GPU's cosine need only be within 2^-11. */
const WITH_COSINES = 2 ** -11;

/** Models with no float sum must be exact. So must the trained one: its last op rounds to a grid. */
const TOLERANCES = {
  'converted_v1/dynamic_range': 0,
  'converted_v1/static_range': 0,
  'converted_v1/quantization_aware': 0,
  'stock_converted/quantization_aware': 0,
  'converted_v1/super_resolution': FLOAT_SUMS,
  'converted_v1/morphology': 0,
  'converted_v1/mixed': 0,
  'converted_v1/ordinary_keras': FLOAT_SUMS,
  'converted_v1/rewritten': FLOAT_SUMS,
  'converted_v1/sharded': 0,
  'converted_v1/version_one': FLOAT_SUMS,
  'converted_v1/frozen': FLOAT_SUMS,
  'converted/attention': FLOAT_SUMS,
  'converted/dilated': FLOAT_SUMS,
  'converted/dynamic_range': 0,
  'converted/static_range': 0,
  'converted/mixed': 0,
  'converted/morphology': 0,
  'converted/super_resolution': FLOAT_SUMS,
  'converted/ordinary_keras': FLOAT_SUMS,
  'converted/rewritten': FLOAT_SUMS,
  'converted/spectrogram': WITH_COSINES,
};

/**
 * Stock kernels set these limits, as they do by rounding to half floats. wasm has no Einsum, which the
 * first release left in. With CPU forwarding off, computed shapes are read back synchronously, which software WebGPU cannot do.
 */
const BEYOND_STOCK = {wasm: /v1\/ordinary_keras/, webgpu: /ordinary_keras|rewritten|attention|dilated|spectrogram/};

export const convertedCases = Object.entries(TOLERANCES).map(([path, tolerance]): Case => ({
  name: `${path} gives TensorFlow's outputs`,
  appliesTo: ({backend, flags}) => !flags.WEBGL_FORCE_F16_TEXTURES && !BEYOND_STOCK[backend]?.test(path),
  async run(t) {
    const {inputs, outputs} = await (
      await fetch(`${t.fixtures}saved_models/${path.split('/')[1]}/expected.json`)
    ).json();
    const model = await tf.loadGraphModel(`${t.fixtures}${path}/model.json`);
    try {
      const feeds = Object.entries(inputs).map(([name, {values, shape, dtype}]) => [
        name,
        t.own(tf.tensor([...values], shape, dtype)),
      ]);
      const names = Object.keys(outputs);
      const results = t.own([model.execute(Object.fromEntries(feeds), names)].flat());
      for (const [i, name] of names.entries()) {
        const {values, shape, dtype} = outputs[name];
        assertEqual([results[i].dtype, results[i].shape], [dtype, shape], `the dtype and shape of ${name}`);
        const actual = await results[i].data();
        const worst = Math.max(...values.map((value, j) => Math.abs(value - actual[j])));
        const share = tolerance === WITH_COSINES && t.target.precision === 'host' ? FLOAT_SUMS : tolerance;
        assert(worst <= share * Math.max(...values.map(Math.abs)), `${name} is off by up to ${worst}`);
      }
    } finally {
      model.dispose();
    }
  },
}));
