import {getGradient, type GradConfig, registerGradient, unregisterGradient} from '@tensorflow/tfjs-core';
import {fail} from '../../kernels/shared/checks.js';
import * as ops from '../ops/index.js';
import {fakeQuantGradients} from './fake_quant.js';
import {reshapeGradient, spatialGradients} from './spatial.js';

const refusals = Object.keys(ops)
  .filter(op => op.startsWith('uniform'))
  .map((op): GradConfig => ({
    kernelName: `U${op.slice(1)}`,
    gradFunc: () =>
      fail(op, 'has no gradient, as in TensorFlow. Train with the fakeQuantWithMinMax ops, and quantize afterwards'),
  }));

for (const config of [...fakeQuantGradients, ...spatialGradients, ...refusals]) {
  if (getGradient(config.kernelName)) unregisterGradient(config.kernelName);
  registerGradient(config);
}
if (!getGradient(reshapeGradient.kernelName)) registerGradient(reshapeGradient);
