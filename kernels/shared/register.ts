import {
  getKernel,
  type KernelBackend,
  type KernelFunc,
  registerKernel,
  type TensorInfo,
  unregisterKernel,
} from '@tensorflow/tfjs-core';

export type KernelCall<Backend> = (
  inputs: Record<string, TensorInfo>,
  attrs: unknown,
  backend: Backend,
) => TensorInfo[];

/** Registers a kernel over any of the same name, which tfjs would otherwise warn about. */
export function replaceKernel<Backend = KernelBackend>(
  kernelName: string,
  backendName: string,
  call: KernelCall<Backend>,
): void {
  const kernelFunc: KernelFunc = ({inputs, attrs, backend}) => {
    const outputs = call(inputs as Record<string, TensorInfo>, attrs, backend as Backend);
    return outputs.length === 1 ? outputs[0] : outputs;
  };
  if (getKernel(kernelName, backendName)) unregisterKernel(kernelName, backendName);
  registerKernel({kernelName, backendName, kernelFunc});
}

/** Puts `around` in front of a backend's own kernel, if it has one. */
export function wrapKernel(
  kernelName: string,
  backendName: string,
  around: (call: Parameters<KernelFunc>[0], stock: KernelFunc) => ReturnType<KernelFunc>,
): void {
  const stock = getKernel(kernelName, backendName);
  if (!stock) return;
  unregisterKernel(kernelName, backendName);
  registerKernel({...stock, kernelFunc: call => around(call, stock.kernelFunc)});
}

export function mapValues<From, To>(record: Record<string, From>, map: (value: From) => To): Record<string, To> {
  const result: Record<string, To> = {};
  for (const key in record) result[key] = map(record[key]);
  return result;
}
