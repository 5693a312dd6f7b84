// The stock kernel repeats its slopes end to end, and gives the input's shape. That is broadcasting only where the
// slopes match the input's last axes.
import * as tf from '@tensorflow/tfjs-core';
import {sameShape} from '../shared/checks.js';
import {wrapKernel} from '../shared/register.js';

function repeatsOver(slopes: number[], shape: number[]): boolean {
  const firstOwn = slopes.findIndex(size => size !== 1);
  const own = firstOwn < 0 ? [] : slopes.slice(firstOwn);
  return slopes.length <= shape.length && sameShape(own, shape.slice(shape.length - own.length));
}

export function mendPrelu(backendName: string): void {
  wrapKernel(tf.Prelu, backendName, (call, stock) => {
    const {x, alpha} = call.inputs as Record<string, tf.Tensor>;
    if (repeatsOver(alpha.shape, x.shape)) return stock(call);
    const shape = tf.backend_util.assertAndGetBroadcastShape(x.shape, alpha.shape);
    const inputs = tf.tidy(() => ({x: tf.broadcastTo(x, shape), alpha: tf.broadcastTo(alpha, shape)}));
    try {
      return stock({...call, inputs});
    } finally {
      tf.dispose(inputs);
    }
  });
}
