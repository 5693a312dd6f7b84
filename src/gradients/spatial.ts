import {type GradConfig, reshape, type Tensor} from '@tensorflow/tfjs-core';
import {negateSpec, reflectSpec} from '../../kernels/shared/erosion.js';
import {runKernel} from '../ops/run_kernel.js';

/** The gradient of a kernel that only moves or negates values is its inverse. */
function inverse(kernelName: string, inverseName: string): GradConfig {
  return {kernelName, gradFunc: (dy, _, attrs) => ({x: () => runKernel(inverseName, {x: dy as Tensor}, attrs)})};
}

export const spatialGradients: GradConfig[] = [
  inverse('SpaceToDepth', 'DepthToSpace'),
  inverse('DepthToSpace', 'SpaceToDepth'),
  inverse(negateSpec.name, negateSpec.name),
  inverse(reflectSpec.name, reflectSpec.name),
  {
    kernelName: 'Dilation2D',
    inputsToSave: ['x', 'filter'],
    gradFunc: (dy, [x, filter], attrs) => ({
      x: () => runKernel('Dilation2DBackpropInput', {x, filter, dy: dy as Tensor}, attrs),
      filter: () => runKernel('Dilation2DBackpropFilter', {x, filter, dy: dy as Tensor}, attrs),
    }),
  },
];

/** Morphology on a single image reshapes it, and tfjs-core alone registers no gradients. */
export const reshapeGradient: GradConfig = {
  kernelName: 'Reshape',
  inputsToSave: ['x'],
  gradFunc: (dy, [x]) => ({x: () => reshape(dy as Tensor, x.shape)}),
};
