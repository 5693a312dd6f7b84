import '@tensorflow/tfjs-backend-wasm';
import {registerWasmKernels} from '../../kernels/host/wasm.js';

registerWasmKernels('wasm');
