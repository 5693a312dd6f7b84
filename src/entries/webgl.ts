import '@tensorflow/tfjs-backend-webgl';
import {registerWebGlKernels} from '../../kernels/webgl/register.js';

registerWebGlKernels('webgl');
