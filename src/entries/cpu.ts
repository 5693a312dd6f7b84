import '@tensorflow/tfjs-backend-cpu';
import {registerHostKernels} from '../../kernels/host/register.js';

registerHostKernels('cpu');
