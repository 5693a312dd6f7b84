// On WebGL a slice shares its parent's texture, and any values that were read from it.
import * as tf from '@tensorflow/tfjs';
import * as q from '../../../src/entries/root.js';
import {assertThrows} from '../assert.js';
import type {Case, Context} from '../case.js';
import {assertOutputs} from '../compare.js';
import {INT8} from '../example.js';
import {fixturesOf} from '../fixtures.js';
import {runNode} from '../one_node_model.js';
import {type StoredTensor, valuesOf} from '../tensors.js';

/** A slice of a slice of a tensor that was read. Around it lie values that no scale or weight may have. */
async function sliceHolding(t: Context, values: ArrayLike<number>, shape: number[], dtype: tf.DataType) {
  const parent = t.own(tf.tensor([-1000, 0, 1000, ...Array.from(values), -1000], undefined, dtype));
  // The first slice moves the parent to the GPU, and reading brings a copy back.
  t.own(parent.slice(1));
  await parent.data();
  return t.own(tf.tidy(() => parent.slice(1).slice(2, values.length).reshape(shape)));
}

const isModest = (input: StoredTensor) =>
  valuesOf(input).length > 0 && valuesOf(input).every(value => Math.abs(value) < 2 ** 24);

const OPS = [
  'UniformQuantizedDot',
  'UniformQuantizedDotHybrid',
  'UniformQuantizedConvolution',
  'UniformQuantizedConvolutionHybrid',
  'UniformQuantize',
  'UniformDequantize',
  'UniformRequantize',
  'UniformQuantizedAdd',
  'UniformQuantizedClipByValue',
];

const cases: Case[] = [
  ...OPS.map((op): Case => ({
    name: `${op} takes slices of tensors that were read`,
    async run(t) {
      const fixture = fixturesOf(new RegExp(`^${op}$`)).find(({inputs}) => inputs.every(isModest));
      const inputs = [];
      for (const input of fixture.inputs) inputs.push(await sliceHolding(t, valuesOf(input), input.shape, input.dtype));
      await assertOutputs(t, runNode(fixture, inputs), fixture.outputs);
    },
  })),
  {
    name: "a slice's own bad scale is refused",
    appliesTo: ({backend}) => backend === 'webgl',
    async run(t) {
      const scales = await sliceHolding(t, [2, -3], [2], 'float32');
      assertThrows(() => q.uniformQuantize([1, 2], {...INT8, axis: 0, scales}), 'uniformQuantize', 'got -3 at index 1');
    },
  },
];

// The stock slice itself rounds to half floats there.
export const sliceCases = cases.map((each): Case => ({
  ...each,
  appliesTo: target => !target.flags.WEBGL_FORCE_F16_TEXTURES && (each.appliesTo?.(target) ?? true),
}));
