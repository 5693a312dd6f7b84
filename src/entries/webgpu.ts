import '@tensorflow/tfjs-backend-webgpu';
import {registerWebGpuKernels} from '../../kernels/webgpu/register.js';

registerWebGpuKernels('webgpu');
