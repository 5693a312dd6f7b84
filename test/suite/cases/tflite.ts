// .tflite files from TensorFlow's converter, against its interpreter's built-in kernels.
import * as tf from '@tensorflow/tfjs';
import {decodeBase64} from '../../../kernels/shared/base64.js';
import {loadTFLiteModel} from '../../../src/entries/tflite.js';
import fixtures from '../../fixtures/tflite.json';
import {assert, assertEqual} from '../assert.js';
import {withShapesOnHost} from '../backends.js';
import type {Case, Context} from '../case.js';
import {tensorOf, valuesOf} from '../tensors.js';

/** Float ops add in another order, and approximate functions otherwise. A GPU's are less exact. */
const FLOAT_SHARE = {host: 2e-5, gpu: 1e-3};

const mapped = (record: object, map) =>
  Object.fromEntries(Object.entries(record).map(([key, value]) => [key, map(value)]));
const largest = (values: ArrayLike<number>) => Math.max(...Array.from(values, Math.abs));
const differences = (a: ArrayLike<number>, b: ArrayLike<number>) => Array.from(a, (value, i) => value - b[i]);

/** Gives each output's values, having checked what the model says of its ends. */
async function run(t: Context, {file, inputs, outputs}) {
  const model = await loadTFLiteModel(decodeBase64(file));
  try {
    const scalesOf = ends =>
      Object.entries(ends).flatMap(([key, {quantization}]) => (quantization ? [[key, quantization]] : []));
    const {quantization} = model.metadata;
    assertEqual(
      [quantization.inputs, quantization.outputs].map(ends => Object.entries(ends).sort()),
      [inputs, outputs].map(ends => scalesOf(ends).sort()),
      'scales',
    );
    const names = Object.keys(outputs);
    const execute = () => model.execute(t.own(mapped(inputs, tensorOf)), names);
    const results = t.own([await withShapesOnHost(t, model.artifacts, execute)].flat()) as tf.Tensor[];
    assertEqual(
      results.map(({dtype, shape}) => [dtype, shape]),
      names.map(name => [outputs[name].dtype, outputs[name].shape]),
      'dtypes and shapes',
    );
    return await Promise.all(
      names.map(async (name, i) => ({name, actual: await results[i].data(), expected: valuesOf(outputs[name])})),
    );
  } finally {
    model.dispose();
  }
}

const ops = fixtures.ops.map((fixture): Case => ({
  name: `${fixture.name} is within one step`,
  async run(t) {
    for (const {name, actual, expected} of await run(t, fixture)) {
      const {dtype, quantization} = fixture.outputs[name];
      const allowed = quantization ? 1 : dtype === 'float32' ? FLOAT_SHARE[t.target.precision] * largest(expected) : 0;
      const worst = largest(differences(actual, expected));
      assert(worst <= allowed, `${name} is off by ${worst}`);
    }
  },
}));

const models = fixtures.models.map((fixture): Case => ({
  name: `${fixture.name} is about as near as XNNPACK`,
  async run(t) {
    for (const {name, actual, expected} of await run(t, fixture)) {
      const [ours, theirs] = [actual, valuesOf(fixture.xnnpack[name])].map(values =>
        Math.hypot(...differences(values, expected)),
      );
      // Where XNNPACK agrees or declines, what is left is the odd value that rounds the other way.
      const share = /, float|embedding/.test(fixture.name) ? FLOAT_SHARE[t.target.precision] : 0.01;
      const allowed = Math.max(2 * theirs, share * Math.hypot(...expected));
      assert(ours <= allowed, `${name} is off by ${ours}, XNNPACK by ${theirs}, and ${allowed} is allowed`);
    }
  },
}));

export const tfliteCases = [...ops, ...models].map((each): Case => ({
  ...each,
  appliesTo: ({flags}) => !flags.WEBGL_FORCE_F16_TEXTURES,
}));
