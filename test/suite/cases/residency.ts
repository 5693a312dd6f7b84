// Work stays on the GPU: shaders run, nothing is read back, and new values need no new shader.
import * as tf from '@tensorflow/tfjs';
import * as q from '../../../src/entries/root.js';
import {assert, assertEqual} from '../assert.js';
import type {Case} from '../case.js';
import {assertOutputs, assertValues} from '../compare.js';
import {INT32, INT8} from '../example.js';
import {fixturesOf, LARGE_NODES} from '../fixtures.js';
import {countGpuCalls} from '../gpu_calls.js';
import {runNode} from '../one_node_model.js';
import {tensorOf} from '../tensors.js';

/** On lesser devices, kernels hand over to the host. */
export const hasShaders = ({backend, flags}) =>
  backend === 'webgpu' || (backend === 'webgl' && flags.WEBGL_VERSION === 2 && !flags.WEBGL_FORCE_F16_TEXTURES);

export function isOnGpu({dataId}: tf.Tensor) {
  const {texData, tensorMap} = tf.backend();
  const {texture, resource, values} = (texData ?? tensorMap).get(dataId);
  return Boolean(texture ?? resource) && !values;
}

function assertOnGpu(tensor: tf.Tensor) {
  assert(isOnGpu(tensor), `a result of shape [${tensor.shape}] was not made by a shader`);
}

/** Runs `step` 20 times after a warm-up. */
function assertSteady(step: () => void) {
  // The first step uploads its inputs and the second finds them in textures, which can take other shaders.
  for (let i = 0; i < 2; i++) tf.tidy(step);
  const calls = countGpuCalls(() => {
    for (let i = 0; i < 20; i++) tf.tidy(step);
  });
  assertEqual(calls, {reads: 0, compiles: 0}, 'GPU calls');
}

const shaders = LARGE_NODES.map((fixture): Case => ({
  name: `${fixture.op} runs as a shader`,
  run(t) {
    const inputs = t.own(fixture.inputs.map(tensorOf));
    t.own([runNode(fixture, inputs, fixture.outputs.length)].flat()).forEach(assertOnGpu);
  },
}));

const training = Object.entries({fakeQuantWithMinMaxVars: [], fakeQuantWithMinMaxVarsPerChannel: [6]}).map(
  ([name, shape]): Case => ({
    name: `${name} learns its range`,
    async run(t) {
      const x = t.own(tf.randomNormal([32, 6], 0, 2, 'float32', 1));
      const [min, max] = t.own(tf.tidy(() => [-0.5, 0.5].map(end => tf.variable(tf.fill(shape, end)))));
      const optimizer = tf.train.sgd(0.1);
      try {
        assertSteady(() => void optimizer.minimize(() => q[name](x, min, max).sub(x).square().mean()));
      } finally {
        optimizer.dispose();
      }
      [min, max].forEach(assertOnGpu);
      assert((await min.data())[0] < -0.5 && (await max.data())[0] > 0.5, 'the range did not widen');
    },
  }),
);

/** `call` gets a scale that doubles on the GPU at each step, and is 1 at the last. */
function changingScale(name: string, call: (scales: tf.Tensor) => tf.Tensor, expected: tf.TensorLike): Case {
  return {
    name: `${name} reads its scales on the GPU`,
    run(t) {
      const scales = t.own(tf.tidy(() => tf.variable(tf.scalar(2 ** -22))));
      let last: tf.Tensor;
      assertSteady(() => {
        scales.assign(scales.mul(2));
        last?.dispose();
        assertOnGpu((last = tf.keep(call(scales))));
      });
      return assertValues(t, last, expected);
    },
  };
}

// prettier-ignore
const scales = [
  changingScale('Add', scales => q.uniformQuantizedAdd([1, 2, 3, 4, 5], [10], {...INT32, scales}, INT32, INT32), [11, 12, 13, 14, 15]),
  changingScale('DotHybrid', scales => q.uniformQuantizedDotHybrid([[0, 255], [255, 1]], [[1, 2], [3, 4]], {...INT8, scales}), [[765, 1020], [258, 514]]),
];

// Stock element-wise ops leave their results packed on WebGL, and the shuffles then take another program.
const packedInputs = fixturesOf(/^(SpaceToDepth|DepthToSpace)$/)
  .filter(({inputs: [x]}) => x.dtype === 'float32')
  .map((fixture): Case => ({
    name: `${fixture.op} ${fixture.name} on the result of a stock op`,
    run: t =>
      assertOutputs(
        t,
        tf.tidy(() => runNode(fixture, [tensorOf(fixture.inputs[0]).mul(1)])),
        fixture.outputs,
      ),
  }));

export const residencyCases = [...shaders, ...packedInputs, ...training, ...scales].map((each): Case => ({
  ...each,
  appliesTo: hasShaders,
}));
