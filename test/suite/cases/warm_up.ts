// tfjs can compile a model's shaders without running them. Nothing from such a pass may be kept.
import * as tf from '@tensorflow/tfjs';
import {assertEqual} from '../assert.js';
import type {Case} from '../case.js';
import {assertOutputs, assertValues} from '../compare.js';
import {LARGE_NODES} from '../fixtures.js';
import {countGpuCalls} from '../gpu_calls.js';
import {runNode} from '../one_node_model.js';
import {tensorOf} from '../tensors.js';

export async function warmUp(work: () => tf.TensorContainer) {
  const flag = tf.getBackend() === 'webgpu' ? 'WEBGPU_ENGINE_COMPILE_ONLY' : 'ENGINE_COMPILE_ONLY';
  tf.env().set(flag, true);
  try {
    return countGpuCalls(() => tf.dispose(work()));
  } finally {
    tf.env().set(flag, false);
    await tf.backend().checkCompileCompletionAsync();
    tf.backend().getUniformLocations?.();
  }
}

const nodes = LARGE_NODES.map((fixture): Case => ({
  name: `${fixture.op} is right afterwards, on inputs that only the GPU holds`,
  async run(t) {
    const inputs = t.own(fixture.inputs.map(tensorOf));
    // V3's last input is its width, which a shader is chosen by.
    for (const {dataId} of fixture.op.endsWith('V3') ? inputs.slice(0, 3) : inputs) tf.backend().uploadToGPU(dataId);
    const run = () => runNode(fixture, inputs, fixture.outputs.length);
    const {reads} = await warmUp(run);
    await assertOutputs(t, run(), fixture.outputs);
    assertEqual(reads, 0, 'reads in the warm-up');
  },
}));

const model: Case = {
  name: 'an int8 model is right afterwards',
  async run(t) {
    const url = `${t.fixtures}saved_formats/int8_v1/`;
    const {input, output} = await (await fetch(`${url}expected.json`)).json();
    const int8 = await tf.loadGraphModel(`${url}model.json`);
    try {
      const x = t.own(tf.tensor(input));
      await warmUp(() => int8.predict(x));
      await assertValues(t, int8.predict(x), output);
    } finally {
      int8.dispose();
    }
  },
};

// Half-float textures would round the inputs.
export const warmUpCases = [...nodes, model].map((each): Case => ({
  ...each,
  appliesTo: ({precision, flags}) =>
    precision === 'gpu' && !flags.WEBGL_FORCE_F16_TEXTURES && !flags.WEBGL_MAX_TEXTURE_SIZE,
}));
