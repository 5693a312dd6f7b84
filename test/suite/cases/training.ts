// Quantization-aware training on each backend, and the frozen fixtures of the formats that it saves.
import * as tf from '@tensorflow/tfjs';
import * as q from '../../../src/entries/root.js';
import {assert, assertEqual} from '../assert.js';
import type {Case, Context} from '../case.js';
import {assertValues} from '../compare.js';
import {countGpuCalls} from '../gpu_calls.js';

/** Stock kernels round the float layers' activations and weights to half floats there. */
const hasFloat32 = ({flags}) => !flags.WEBGL_FORCE_F16_TEXTURES;

/** Recurrent layers give floats that no quantizer rounds. A GPU's sigmoid and tanh have about four digits. */
async function assertNear(t: Context, result: tf.Tensor, expected: number[][]) {
  const values = await t.own(result).data();
  const worst = Math.max(...expected.flat().map((value, i) => Math.abs(value - values[i])));
  assert(worst < (t.target.precision === 'host' ? 1e-6 : 1e-3), `a value is off by ${worst}`);
}

const frozen = ['quantized_v1', 'int8_v1', 'quantized_v2', 'text_v1', 'text_int8_v1'].map((name): Case => ({
  name: `the frozen ${name} model opens and gives TensorFlow's output`,
  appliesTo: hasFloat32,
  async run(t) {
    const url = `${t.fixtures}saved_formats/${name}/`;
    const {input, output} = await (await fetch(`${url}expected.json`)).json();
    const artifacts = await tf.io.http(`${url}model.json`).load();
    // Under jest, fetch parses JSON into another realm's arrays, which tfjs-layers does not take for arrays.
    const model = await (name.includes('int8') ? tf.loadGraphModel : tf.loadLayersModel)(
      tf.io.fromMemory({...artifacts, modelTopology: JSON.parse(JSON.stringify(artifacts.modelTopology))}),
    );
    try {
      await (name.startsWith('text') ? assertNear : assertValues)(t, model.predict(t.own(tf.tensor(input))), output);
    } finally {
      model.dispose();
    }
  },
}));

function problem(t: Context, rangeMode) {
  const start = seed => tf.initializers.heNormal({seed});
  const float = tf.sequential({
    layers: [
      tf.layers.dense({inputShape: [7], units: 16, activation: 'relu', kernelInitializer: start(1)}),
      tf.layers.dense({units: 3, kernelInitializer: start(2)}),
    ],
  });
  const model = q.quantizeModel(float, {weightBits: 4, activationBits: 4, rangeMode});
  const x = t.own(tf.randomNormal([63, 7], 0, 1, 'float32', 3));
  const y = t.own(tf.tidy(() => tf.oneHot(x.slice([0, 0], [-1, 3]).argMax(1), 3).toFloat()));
  const optimizer = tf.train.adam(0.03);
  const variables = model.trainableWeights.map(weight => weight.read());
  const loss = () => tf.metrics.categoricalCrossentropy(y, model.apply(x, {training: true}).softmax()).mean();
  const step = () => void optimizer.minimize(loss, false, variables);
  return {model, x, y, step, dispose: () => [float, model, optimizer].forEach(each => each.dispose())};
}

async function share(t: Context, a: tf.Tensor, b: tf.Tensor) {
  return (await t.own(tf.tidy(() => a.argMax(1).equal(b.argMax(1)).toFloat().mean())).data())[0];
}

const training = ['movingAverage', 'learned'].flatMap((rangeMode): Case[] => [
  {
    name: `${rangeMode} ranges train a model, and its export agrees`,
    appliesTo: hasFloat32,
    async run(t) {
      const {model, x, y, step, dispose} = problem(t, rangeMode);
      for (let i = 0; i < 30; i++) step();
      const int8 = await q.toInt8Model(model);
      const [trained, exported] = t.own([model.predict(x), int8.predict(x)]);
      int8.dispose();
      dispose();
      assert((await share(t, trained, y)) > 0.85, 'the model did not learn');
      assert((await share(t, trained, exported)) >= 0.99, 'the export picks other classes');
    },
  },
  {
    name: `200 steps with ${rangeMode} ranges read nothing back, compile nothing and leak nothing`,
    appliesTo: ({name}) => name === 'WebGL' || name === 'WebGPU',
    async run(t) {
      const {step, dispose} = problem(t, rangeMode);
      const held = async () => {
        // Reading flushes the queue, and with it the buffers that wait to be released.
        const probe = tf.tidy(() => tf.ones([8]).neg());
        await probe.data();
        probe.dispose();
        const {numTensors, numBytesInGPU} = tf.memory();
        return {numTensors, numBytesInGPU, textures: tf.backend().textureManager.getNumUsedTextures()};
      };
      for (let i = 0; i < 4; i++) step();
      const before = await held();
      const calls = countGpuCalls(() => {
        for (let i = 0; i < 200; i++) step();
      });
      const after = await held();
      dispose();
      assertEqual(calls, {reads: 0, compiles: 0}, 'GPU calls');
      assertEqual(after, before, 'memory');
    },
  },
]);

const tracking: Case = {
  name: 'a range starts at its first batch, follows the next, and ignores an end that is not finite',
  appliesTo: hasFloat32,
  async run(t) {
    const layer = q.fakeQuantLayer({momentum: 0.75, maxValue: 9});
    // prettier-ignore
    const steps = [
      [[-4, 2], [-4, 2]],
      [[-8, 6], [-5, 3]],
      [[-Infinity, 7], [-5, 4]],
      [[NaN, 8], [-5, 4]],
      [[79, 99], [-3.75, 5.25]],
    ];
    try {
      for (const [batch, range] of steps) {
        t.own(layer.apply(t.own(tf.tensor([batch])), {training: true}));
        await assertValues(t, layer.getWeights()[0].clone(), range);
      }
    } finally {
      layer.dispose();
    }
  },
};

/** At 3 bits a range reaches (0.65 * 2 + 0.5) * mean(x^2) / mean(|x|) at most. Enough rows for three passes on a GPU. */
const clipping: Case = {
  name: 'narrow ranges clip the tails of weights and activations',
  appliesTo: hasFloat32,
  async run(t) {
    const rows = 20_001;
    const kernel = t.own(
      tf.tensor2d(Array.from({length: rows}, (_, row) => [row === 777 ? -90 : 1, 0, -2]).flat(), [rows, 3]),
    );
    const weights = [kernel];
    const float = tf.sequential({layers: [tf.layers.dense({inputShape: [rows], units: 3, useBias: false, weights})]});
    const model = q.quantizeModel(float, {weightBits: 3, inputBits: 3});
    try {
      await q.calibrate(model, t.own(tf.tidy(() => kernel.slice([0, 0], [rows, 1]).reshape([1, rows]))));
      const [input, dense] = await q.quantizationReport(model);
      const clip = (1.8 * (rows - 1 + 8100)) / (rows - 1 + 90);
      const found = [...dense.weights.channelLimits, ...input.activations.range];
      const near = [clip, 1e-12, 2, -clip, 1].every((value, i) => Math.abs(found[i] / value - 1) < 1e-4);
      assert(near, `the limits and the range are ${found}`);
    } finally {
      [float, model].forEach(each => each.dispose());
    }
  },
};

export const trainingCases = [...frozen, tracking, clipping, ...training];
