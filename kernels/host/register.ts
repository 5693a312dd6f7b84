import type {KernelBackend, TensorInfo} from '@tensorflow/tfjs-core';
import {LOOPS} from '../cpu/index.js';
import {implementationOf, type Kernel, KERNELS} from '../catalogue.js';
import {allocate, type HostTensor, hostTensor, type Plan, sizeOf, type Values} from '../shared/kernel_spec.js';
import {mapValues, replaceKernel} from '../shared/register.js';
import {runSimd} from '../simd/index.js';

/** Gives the values of a kernel's inputs. */
export type ReadInputs<Backend> = (inputs: Record<string, TensorInfo>, backend: Backend) => Record<string, HostTensor>;

export const readSync: ReadInputs<KernelBackend> = (inputs, backend) =>
  mapValues(inputs, input => hostTensor(input, backend.readSync(input.dataId) as Values));

/** Makes a result fit for the backend's `write`. */
type Keep = (values: Values) => Values;

/** Most backends keep the array that they are given, so a view of the SIMD memory must be copied. */
const copyViews: Keep = values => (values.byteLength < values.buffer.byteLength ? values.slice() : values);

function compute(kernel: Kernel, inputs: Record<string, HostTensor>, plan: Plan): Values[] {
  if (plan.outputs.every(({shape}) => sizeOf(shape) === 0)) return plan.outputs.map(({dtype}) => allocate(dtype, 0));
  return runSimd(kernel, inputs, plan) ?? implementationOf(LOOPS, kernel)(inputs, plan);
}

/** Runs a planned kernel on the host, for any backend: it needs only `readSync` and `write`. */
export function runOnHost<Backend extends KernelBackend>(
  kernel: Kernel,
  inputs: Record<string, TensorInfo>,
  plan: Plan,
  backend: Backend,
  read: ReadInputs<Backend> = readSync,
  keep: Keep = copyViews,
): TensorInfo[] {
  const tensors = read(inputs, backend);
  kernel.spec.checkValues?.(name => tensors[name], plan);
  const results = compute(kernel, tensors, plan).map(keep);
  return plan.outputs.map(({shape, dtype}, i) => ({shape, dtype, dataId: backend.write(results[i], shape, dtype)}));
}

export function registerHostKernels<Backend extends KernelBackend>(
  backendName: string,
  read?: ReadInputs<Backend>,
  keep?: Keep,
): void {
  for (const kernel of KERNELS) {
    replaceKernel<Backend>(kernel.spec.name, backendName, (inputs, attrs, backend) =>
      runOnHost(kernel, inputs, kernel.spec.plan(inputs, attrs), backend, read, keep),
    );
  }
}
