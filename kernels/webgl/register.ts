import type {MathBackendWebGL} from '@tensorflow/tfjs-backend-webgl';
import {env, type TensorInfo} from '@tensorflow/tfjs-core';
import {SHADERS} from '../gpu/index.js';
import {belongsOnHost, recordingOf} from '../gpu/program/index.js';
import {runOnHost} from '../host/register.js';
import type {ProgramPlan} from '../program/program.js';
import {type Computation, type Implementations, KERNELS} from '../catalogue.js';
import {EXACT_INTEGER_LIMIT} from '../shared/float32.js';
import {type Plan, sizeOf} from '../shared/kernel_spec.js';
import {largestMagnitude} from '../shared/quantization.js';
import {replaceKernel} from '../shared/register.js';
import {packs, WebGlDevice} from './device.js';
import {dilation} from './packed_dilation.js';
import {fakeQuant, fakeQuantGradient} from './packed_fake_quant.js';
import * as ranges from './packed_ranges.js';
import {shuffle} from './packed_shuffle.js';

const PACKED: Implementations<TensorInfo, TensorInfo[], [WebGlDevice]> = {
  ...SHADERS,
  fakeQuant,
  fakeQuantGradient,
  dilation,
  shuffle,
  ...ranges,
};

/** These need none of the integer operations that WebGL 1 lacks. */
const RUNS_IN_WEBGL_1: Computation[] = ['shuffle', 'dilation', 'negate', 'reflect'];

/** Whether this device's shaders can take the call, and would give TensorFlow's result. */
function suitsShaders(device: WebGlDevice, computation: Computation, inputs: TensorInfo[], plan: Plan): boolean {
  if (!env().getBool('WEBGL_RENDER_FLOAT32_ENABLED')) return false;
  if (env().getNumber('WEBGL_VERSION') === 1) {
    if (!RUNS_IN_WEBGL_1.includes(computation) || inputs.some(({dtype}) => dtype !== 'float32')) return false;
  }
  const texels = env().getNumber('WEBGL_MAX_TEXTURE_SIZE') ** 2;
  if ([...inputs, ...plan.outputs].some(({shape}) => sizeOf(shape) > texels)) return false;
  if (computation === 'program') {
    if (belongsOnHost(plan as ProgramPlan, env().getBool('WEBGL_CPU_FORWARD'))) return false;
    const {cells, elements} = recordingOf(plan as ProgramPlan, device).largest;
    if (!device.holdsCells(cells) || elements > texels) return false;
  }
  // Uploading a large integer would round it.
  return inputs.every(input => {
    const host = input.dtype === 'int32' && device.peek(input);
    return !host || largestMagnitude(host) <= EXACT_INTEGER_LIMIT;
  });
}

export function registerWebGlKernels(backendName: string): void {
  for (const kernel of KERNELS) {
    replaceKernel<MathBackendWebGL>(kernel.spec.name, backendName, (inputs, attrs, backend) => {
      const plan = kernel.spec.plan(inputs, attrs);
      const device = new WebGlDevice(backend);
      const tensors = Object.values(inputs);
      if (backend.shouldExecuteOnCPU(tensors) || !suitsShaders(device, kernel.computation, tensors, plan)) {
        // Reading takes a shader too. In a warm-up it gives stale texels, which tfjs and the host's caches would keep.
        if (device.compilesOnly()) return plan.outputs.map(output => device.zeros(output));
        return runOnHost(kernel, inputs, plan, backend);
      }
      return device.execute(packs() ? PACKED : SHADERS, kernel, inputs, plan);
    });
  }
}
