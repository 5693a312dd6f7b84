// The stock cast to float32 only relabels integers. A transpose then reads their bits as floats, which among other
// things makes every masked recurrent layer wrong.
import {Cast, getKernel, type KernelFunc, Multiply, type TensorInfo} from '@tensorflow/tfjs-core';
import type {WebGPUBackend} from '@tensorflow/tfjs-backend-webgpu';
import {wrapKernel} from '../shared/register.js';

export function mendCast(backendName: string): void {
  wrapKernel(Cast, backendName, (call, stock) => {
    const {x} = call.inputs as {x: TensorInfo};
    if (call.attrs?.dtype !== 'float32' || (x.dtype !== 'int32' && x.dtype !== 'bool')) return stock(call);
    const backend = call.backend as WebGPUBackend;
    const one = backend.makeTensorInfo([], 'float32', Float32Array.of(1));
    const multiply: KernelFunc = getKernel(Multiply, backendName).kernelFunc;
    const product = multiply({inputs: {a: x, b: one}, backend});
    backend.disposeData(one.dataId);
    return product;
  });
}
