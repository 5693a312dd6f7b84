import '@tensorflow/tfjs-backend-cpu';
import {registerHostKernels} from '../../kernels/host/register.js';

registerHostKernels('cpu');

export {setThreadCount} from '../../kernels/simd/threads/set_thread_count.js';
