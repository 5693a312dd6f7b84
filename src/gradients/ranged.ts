import {type GradConfig, type Tensor, zerosLike} from '@tensorflow/tfjs-core';
import {ROUND_TRIP_VERSIONS} from '../../kernels/shared/ranged.js';
import {runKernel} from '../ops/run_kernel.js';

export const rangedGradients = ROUND_TRIP_VERSIONS.map((version): GradConfig => ({
  kernelName: `QuantizeAndDequantize${version}`,
  inputsToSave: ['x', 'min', 'max'],
  gradFunc(given, [x, min, max], attrs) {
    const dy = given as Tensor;
    return {
      x: () =>
        version === 'V4' ? runKernel<Tensor[]>('QuantizeAndDequantizeV4Grad', {dy, x, min, max}, attrs)[0] : dy.clone(),
      min: () => zerosLike(min),
      max: () => zerosLike(max),
    };
  },
}));
