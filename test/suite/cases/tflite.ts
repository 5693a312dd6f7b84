// .tflite files, from TensorFlow's converter and built by hand, against its interpreter's built-in kernels.
import * as tf from '@tensorflow/tfjs';
import {decodeBase64} from '../../../kernels/shared/base64.js';
import {loadTFLiteModel} from '../../../src/entries/tflite.js';
import fixtures from '../../fixtures/tflite.json';
import options from '../../fixtures/tflite_options.json';
import {assert, assertEqual} from '../assert.js';
import {executeAsync, withShapesOnHost} from '../backends.js';
import type {Case, Context} from '../case.js';
import {tensorOf, valuesOf} from '../tensors.js';
import {withoutInnerShapes} from '../tflite_shapes.js';

/** Float ops add in another order, and approximate functions otherwise. A GPU's are less exact. */
const FLOAT_SHARE = {host: 2e-5, gpu: 1e-3};

/** The interpreter rounds a hybrid product's input symmetrically, and we over its own range. Both are this near. */
const HYBRID_DIFFERENCE = 0.06;

/** For int16 it reads these functions from tables, and weighs pixels in 10 bits. This is a quarter of a byte's step. */
const APPROXIMATED = {ops: /^(EXP|SOFTMAX|LOGISTIC|TANH|RESIZE_BILINEAR) qint16/, steps: 64};

/** Where it ignores scales that differ, loading warns. */
const IGNORES_SCALES =
  /^((NEG|FLOOR_\w+) qint|(GREATER|LESS)\w* qint16|(negative|floors|one hot), int8)|(on other|to another) grid/;

/** Whole models and the converter's ops all run on a GPU. Of the rest, one in this many does. */
const OPTIONS_ON_GPU = 9;

/** tfjs reads an operand of these from the GPU synchronously, which loses a software WebGPU device. WebGL runs them. */
const READS_BACK =
  /^(frames|FILL q|SPLIT_V .*\[-1, 1\]|ONE_HOT .*axis 0|SELECT .*by \[2\]|GATHER .*(1 1|2 -1))|int16, strided and/;

/** Stock tfjs fits neither an embedding's table nor the windows of a float convolution in a small texture. */
const NEEDS_LARGE_TEXTURES = /^(an embedding|a small net, float|upsampling.*float)/;

/** Its axis equals its zero point, and the two must not share a constant that only the GPU then holds. */
const AXIS_LIKE_ZERO_POINT = /^GATHER qint16, 0 0/;

const DETECTS = /^(TFLite_Detection|NON_MAX)/;

const mapped = (record: object, map) =>
  Object.fromEntries(Object.entries(record).map(([key, value]) => [key, map(value)]));
const largest = (values: ArrayLike<number>) => Math.max(0, ...Array.from(values, Math.abs));
const differences = (a: ArrayLike<number>, b: ArrayLike<number>) => Array.from(a, (value, i) => value - b[i]);

async function load(name: string, bytes: Uint8Array) {
  const [{warn}, warnings] = [console, []];
  console.warn = text => warnings.push(text);
  const model = await loadTFLiteModel(bytes).finally(() => (console.warn = warn));
  const unexpected = warnings.filter(
    text => !IGNORES_SCALES.test(name) || !text.includes("ignore their tensors' scales"),
  );
  assertEqual(unexpected, [], 'warnings');
  return model;
}

/** Gives each output's values, having checked what the model says of its ends. */
async function run(t: Context, {name, file, inputs, outputs}, change = (bytes: Uint8Array) => bytes) {
  const model = await load(name, change(decodeBase64(file)));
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
    // On WebGPU a detector's last step can wait for its inputs only so.
    const waits = t.target.backend === 'webgpu' && DETECTS.test(name);
    const feeds = t.own(mapped(inputs, tensorOf));
    const execute = () => (waits ? executeAsync(model, feeds, names) : model.execute(feeds, names));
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

function toleranceOf({target}: Context, caseName: string, {dtype, quantization}, expected: ArrayLike<number>) {
  if (quantization) return APPROXIMATED.ops.test(caseName) ? APPROXIMATED.steps : 1;
  if (dtype !== 'float32') return 0;
  return /^(?!EMBEDDING).* hybrid/.test(caseName)
    ? HYBRID_DIFFERENCE
    : FLOAT_SHARE[target.precision] * largest(expected);
}

function opCase(fixture, title = 'is within one step', change?): Case {
  return {
    name: `${fixture.name} ${title}`,
    async run(t) {
      for (const {name, actual, expected} of await run(t, fixture, change)) {
        const worst = largest(differences(actual, expected));
        assert(worst <= toleranceOf(t, fixture.name, fixture.outputs[name], expected), `${name} is off by ${worst}`);
      }
    },
  };
}

const onHost = ({precision}) => precision === 'host';
const ops = fixtures.ops.map(fixture => opCase(fixture));
const byHand = options.map((fixture, i) => ({
  ...opCase(fixture),
  appliesTo:
    i % OPTIONS_ON_GPU === 0 || AXIS_LIKE_ZERO_POINT.test(fixture.name) || /^Max[A-Z]/.test(fixture.name)
      ? undefined
      : onHost,
}));
const shapeless = fixtures.ops.map(fixture => ({
  ...opCase(fixture, 'runs with no shapes recorded', withoutInnerShapes),
  appliesTo: onHost,
}));

function modelCase(fixture, title: string, change?): Case {
  return {
    name: `${fixture.name} ${title}`,
    async run(t) {
      for (const {name, actual, expected} of await run(t, fixture, change)) {
        const [ours, theirs] = [actual, valuesOf(fixture.xnnpack[name])].map(values =>
          Math.hypot(...differences(values, expected)),
        );
        // Where XNNPACK agrees or declines, what is left is the odd value that rounds the other way.
        const share = /, float|embedding/.test(fixture.name) ? FLOAT_SHARE[t.target.precision] : 0.01;
        const allowed = Math.max(2 * theirs, share * Math.hypot(...expected));
        assert(ours <= allowed, `${name} is off by ${ours}, XNNPACK by ${theirs}, and ${allowed} is allowed`);
      }
    },
  };
}

const models = fixtures.models.flatMap(fixture => [
  modelCase(fixture, 'is about as near as XNNPACK'),
  {...modelCase(fixture, 'runs with no shapes recorded', withoutInnerShapes), appliesTo: onHost},
]);

export const tfliteCases = [...ops, ...models, ...byHand, ...shapeless].map((each): Case => ({
  ...each,
  appliesTo: target =>
    !target.flags.WEBGL_FORCE_F16_TEXTURES &&
    !(target.backend === 'webgpu' && READS_BACK.test(each.name)) &&
    !(target.flags.WEBGL_MAX_TEXTURE_SIZE && NEEDS_LARGE_TEXTURES.test(each.name)) &&
    (each.appliesTo?.(target) ?? true),
}));
