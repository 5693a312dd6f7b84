import type {GradConfig, Tensor} from '@tensorflow/tfjs-core';
import {FAKE_QUANT_KINDS} from '../../kernels/shared/fake_quant.js';
import {runKernel} from '../ops/run_kernel.js';

export const fakeQuantGradients = FAKE_QUANT_KINDS.map((kind): GradConfig => {
  const kernelName = `FakeQuantWithMinMax${kind}`;
  return {
    kernelName,
    inputsToSave: kind === 'Args' ? ['x'] : ['x', 'min', 'max'],
    gradFunc(dy, [x, min, max], attrs) {
      const inputs = {dy: dy as Tensor, x, ...(kind !== 'Args' && {min, max})};
      const [dx, dMin, dMax] = [runKernel<Tensor | Tensor[]>(`${kernelName}Gradient`, inputs, attrs)].flat();
      return {x: () => dx, ...(dMin && {min: () => dMin, max: () => dMax})};
    },
  };
});
