// A program stays on the GPU, and gives back all that it takes there.
import * as tf from '@tensorflow/tfjs';
import {assert, assertEqual} from '../assert.js';
import type {Case} from '../case.js';
import {countGpuCalls} from '../gpu_calls.js';
import {INTEGER_LAYERS} from '../graphs/layers.js';
import {randomGraph} from '../graphs/random_graph.js';
import {hasShaders, isOnGpu} from './residency.js';
import {warmUp} from './warm_up.js';

const HOST_FLAG = 'QUANT_OPS_PROGRAMS_ON_HOST';

/** `check` gets a function that predicts from new tensors, and one that disposes the model. */
async function withModel(layer, check: (predict: () => tf.Tensor, dispose: () => void) => Promise<void>) {
  const {fused, inputs} = randomGraph(1, layer);
  let model = tf.loadGraphModelSync(fused);
  const dispose = () => void (model = model?.dispose());
  try {
    await check(() => tf.tidy(() => model.predict(inputs.map(({shape, values}) => tf.tensor(values, shape)))), dispose);
  } finally {
    dispose();
  }
}

const valuesOf = async (result: tf.Tensor) => [...(await result.data().finally(() => result.dispose()))];

async function onHost(predict: () => tf.Tensor) {
  tf.env().set(HOST_FLAG, true);
  try {
    const result = predict();
    assert(!isOnGpu(result), 'the flag did not move the program to the host');
    return await valuesOf(result);
  } finally {
    tf.env().set(HOST_FLAG, false);
  }
}

const steps = Object.keys(INTEGER_LAYERS).map((layer): Case => ({
  name: `${layer} needs no read and no compile after a warm-up`,
  run: () =>
    withModel(layer, async predict => {
      assertEqual((await warmUp(predict)).reads, 0, 'reads in the warm-up');
      let result: tf.Tensor;
      assertEqual(
        countGpuCalls(() => (result = predict())),
        {reads: 0, compiles: 0},
        'GPU calls',
      );
      assert(isOnGpu(result), 'the result was not made by a shader');
      assertEqual(await valuesOf(result), await onHost(predict), "the values, beside the host's");
    }),
}));

/** Watches the textures or buffers that are made from now on. */
function watchStorage() {
  const {gpgpu, device} = tf.backend();
  const [owner, method] = gpgpu ? [gpgpu.gl, 'createTexture'] : [device, 'createBuffer'];
  const made = new Set();
  const create = owner[method].bind(owner);
  owner[method] = (...args) => {
    const storage = create(...args);
    const destroy = storage.destroy?.bind(storage);
    if (destroy) storage.destroy = () => (made.delete(storage), destroy());
    // tfjs stages its uploads and reads in buffers that it pools apart.
    if (gpgpu || storage.usage & GPUBufferUsage.STORAGE) made.add(storage);
    return storage;
  };
  return {
    alive: () => [...made].filter(each => !gpgpu || gpgpu.gl.isTexture(each)).length,
    stop: () => delete owner[method],
  };
}

const storage: Case = {
  name: 'weights are uploaded once, and go with the model',
  async run() {
    // The first model fills tfjs's pool.
    await withModel('convolution', async predict => {
      for (let i = 0; i < 3; i++) await valuesOf(predict());
    });
    const before = tf.memory().numBytesInGPU;
    const {alive, stop} = watchStorage();
    await withModel('convolution', async (predict, dispose) => {
      await valuesOf(predict());
      assertEqual(alive(), 2, 'tables: the weights and the stages');
      for (let i = 0; i < 5; i++) await valuesOf(predict());
      assertEqual(alive(), 2, 'tables after more runs');
      const [expected, pending] = [await valuesOf(predict()), predict()];
      dispose();
      assertEqual(await valuesOf(pending), expected, 'a result that was pending at the end');
      assertEqual(alive(), 0, 'tables after dispose');
    }).finally(stop);
    assertEqual(tf.memory().numBytesInGPU, before, 'bytes on the GPU');
  },
};

export const gpuProgramCases = [...steps, storage].map((each): Case => ({...each, appliesTo: hasShaders}));
