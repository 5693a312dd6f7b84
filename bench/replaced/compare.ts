import * as tf from '@tensorflow/tfjs';
import {mapValues} from '../../kernels/shared/register.js';
import {type Contender, medianTime, quantile} from '../turns.js';
import {type Call, CALLS} from './calls.js';
import {stockNameOf} from './stock.js';

const ROUNDS = 5;
const TURN_MS = 20;

/** A round that takes this long is the last. */
const SLOW_ROUND_MS = 500;

export const HEADER = ['backend', 'kernel', 'shapes', 'stock, ms', 'ours, ms', 'our speed over stock'];

function isReplaced({kernel}: Call): boolean {
  const [ours, stock] = [kernel, stockNameOf(kernel)].map(name => tf.getKernel(name, tf.getBackend()));
  return stock !== undefined && ours.kernelFunc !== stock.kernelFunc;
}

async function timesOf({kernel, shapes, dtype, attrs}: Call): Promise<number[]> {
  const inputs = mapValues(shapes, shape =>
    tf.tidy(() =>
      shape === shapes.indices
        ? tf.randomUniformInt(shape, 0, 99)
        : tf.randomUniform(shape, -9, 9).cast(dtype ?? 'float32'),
    ),
  );
  const isGpu = /^web/.test(tf.getBackend());
  const contenders = [stockNameOf(kernel), kernel].map((name): Contender => ({
    name,
    run() {
      const result = tf.engine().runKernel(name, inputs, attrs as tf.NamedAttrMap) as tf.Tensor;
      return isGpu ? result.data().then(() => result.dispose()) : result.dispose();
    },
  }));
  const times = contenders.map((): number[] => []);
  for (let round = 0; round <= ROUNDS; round++) {
    const start = performance.now();
    for (const [i, contender] of contenders.entries()) times[i].push(await medianTime(contender, TURN_MS));
    if (round > 0 && performance.now() - start > SLOW_ROUND_MS) break;
  }
  tf.dispose(inputs);
  // The first round warms up.
  return times.map(each => quantile(each.slice(1), 0.5));
}

/** A row for each call whose kernel the package changed on this backend. */
export async function compareOn(backend: string, filter: string): Promise<string[][]> {
  await tf.setBackend(backend);
  const rows: string[][] = [];
  for (const call of CALLS.filter(
    each => isReplaced(each) && new RegExp(filter, 'i').test(`${backend} ${each.kernel}`),
  )) {
    const [stock, ours] = await timesOf(call);
    rows.push([backend, call.kernel, call.label, stock.toPrecision(3), ours.toPrecision(3), (stock / ours).toFixed(2)]);
  }
  return rows;
}
