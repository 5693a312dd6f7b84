// The stock kernel misplaces its bias when an operand is transposed or holds several matrices.
import * as tf from '@tensorflow/tfjs-core';
import {wrapKernel} from '../shared/register.js';

export function mendFusedMatMul(backendName: string): void {
  wrapKernel(tf._FusedMatMul, backendName, (call, stock) => {
    const {a, b, bias, preluActivationWeights} = call.inputs as Record<string, tf.Tensor>;
    const {transposeA, transposeB, activation, leakyreluAlpha} = call.attrs as unknown as tf._FusedMatMulAttrs;
    if (!transposeA && !transposeB && a.shape[0] === 1 && b.shape[0] === 1) return stock(call);
    return tf.tidy(() => {
      const products = tf.matMul(a, b, transposeA, transposeB);
      const sums = bias ? tf.add(products, bias) : products;
      return tf.backend_util.applyActivation(sums, activation, preluActivationWeights, leakyreluAlpha);
    });
  });
}
