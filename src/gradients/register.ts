import {getGradient, type GradConfig, registerGradient, unregisterGradient} from '@tensorflow/tfjs-core';
import {fail} from '../../kernels/shared/checks.js';
import * as ops from '../ops/index.js';
import {fakeQuantGradients} from './fake_quant.js';
import {rangedGradients} from './ranged.js';
import {reshapeGradient, spatialGradients} from './spatial.js';

const refusals = Object.keys(ops)
  .filter(op => /^(uniform|quantizeV2|dequantize)/.test(op))
  .map((op): GradConfig => ({
    kernelName: op[0].toUpperCase() + op.slice(1),
    gradFunc: () =>
      fail(op, 'has no gradient, as in TensorFlow. Train with the fakeQuantWithMinMax ops, and quantize afterwards'),
  }));

for (const config of [...fakeQuantGradients, ...rangedGradients, ...spatialGradients, ...refusals]) {
  if (getGradient(config.kernelName)) unregisterGradient(config.kernelName);
  registerGradient(config);
}
if (!getGradient(reshapeGradient.kernelName)) registerGradient(reshapeGradient);
