// A GPU backend under another name, set up as tfjs-react-native sets up its own.
import * as tf from '@tensorflow/tfjs';
import '@tensorflow/tfjs-backend-webgpu';

type Step = 'backend' | 'import' | 'call';

/** Takes the steps in order, then runs an op that tfjs lacks and one that it gets wrong. */
export async function run(name: string, steps: Step[]) {
  const warnings: string[] = [];
  console.warn = message => warnings.push(message);
  for (const flag of ['WEBGL_CPU_FORWARD', 'WEBGPU_CPU_FORWARD']) tf.env().set(flag, false);
  const stock = name.endsWith('webgpu') ? 'webgpu' : 'webgl';
  const createWebGl = async () => new tf.MathBackendWebGL(new OffscreenCanvas(1, 1));
  const load = () => import('../../src/entries/root.js');
  const actions = {
    backend() {
      tf.registerBackend(name, stock === 'webgl' ? createWebGl : tf.findBackendFactory(stock));
      tf.copyRegisteredKernels(stock, name);
    },
    import: load,
    call: async () => (await load()).registerBackendKernels(name),
  };
  for (const step of steps) await actions[step]();
  await tf.setBackend(name);
  const results = [
    tf.tensor([-9, 1.4, 300]).fakeQuantWithMinMaxArgs(0, 255),
    tf.grad(x => tf.dilation2d(x as tf.Tensor3D, [[[0], [0]]], 1, 'valid'))(tf.tensor([3, 3, 3], [1, 3, 1])),
  ];
  const {texData, tensorMap} = tf.backend();
  const onGpu = results.every(({dataId}) => !(texData ?? tensorMap).get(dataId).values);
  const values = await Promise.all(results.map(async result => [...(await result.data())]));
  return {backend: tf.getBackend(), onGpu, values, warnings};
}
