import '@tensorflow/tfjs-backend-wasm';
import {registerWasmKernels} from '../../kernels/wasm/register.js';

registerWasmKernels('wasm');
