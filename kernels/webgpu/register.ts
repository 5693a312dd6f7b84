import type {WebGPUBackend} from '@tensorflow/tfjs-backend-webgpu';
import {SHADERS} from '../gpu/index.js';
import {belongsOnHost} from '../gpu/program/index.js';
import {runOnHost} from '../host/register.js';
import {KERNELS} from '../catalogue.js';
import type {ProgramPlan} from '../program/program.js';
import {replaceKernel} from '../shared/register.js';
import {mendCast} from '../stock/webgpu_cast.js';
import {mendTranspose} from '../stock/webgpu_transpose.js';
import {WebGpuDevice} from './device.js';

export function registerWebGpuKernels(backendName: string): void {
  mendCast(backendName);
  mendTranspose(backendName);
  for (const kernel of KERNELS) {
    const {name} = kernel.spec;
    const op = name[0].toLowerCase() + name.slice(1).replace('2D', '2d');
    replaceKernel<WebGPUBackend>(name, backendName, (inputs, attrs, backend) => {
      const plan = kernel.spec.plan(inputs, attrs);
      const tensors = Object.values(inputs);
      const device = new WebGpuDevice(backend, op);
      const isOnHost = backend.shouldExecuteOnCPU(tensors, Infinity);
      const isProgramForHost = kernel.computation === 'program' && belongsOnHost(plan as ProgramPlan, isOnHost);
      if (backend.shouldExecuteOnCPU(tensors) || isProgramForHost) {
        if (device.compilesOnly()) return plan.outputs.map(output => device.zeros(output));
        return runOnHost(kernel, inputs, plan, backend);
      }
      for (const tensor of [...tensors, ...plan.outputs]) device.checkFits(tensor);
      return device.execute(SHADERS, kernel, inputs, plan);
    });
  }
}
