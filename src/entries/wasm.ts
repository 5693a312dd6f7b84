import '@tensorflow/tfjs-backend-wasm';
import {registerWasmKernels} from '../../kernels/wasm/register.js';

registerWasmKernels('wasm');

export {setThreadCount} from '../../kernels/simd/threads/set_thread_count.js';
