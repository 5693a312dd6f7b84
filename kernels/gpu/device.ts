import type {KernelBackend, TensorInfo} from '@tensorflow/tfjs-core';
import {implementationOf, type Implementations, type Kernel} from '../catalogue.js';
import {checkLhsValues, type StaticContractionPlan} from '../shared/contraction.js';
import {
  allocate,
  type HostTensor,
  hostTensor,
  type Peek,
  type Plan,
  type Shaped,
  sizeOf,
  type Values,
} from '../shared/kernel_spec.js';
import type {GpuDevice, Product, Shader, Stored} from './shader.js';

/** What WebGL and WebGPU share in running one kernel call: value checks, empty tensors and clean-up. */
export abstract class Device<Backend extends KernelBackend> implements GpuDevice {
  private readonly created = new Set<TensorInfo>();

  constructor(readonly backend: Backend) {}

  abstract run(shader: Shader): TensorInfo;
  abstract runCells(shader: Shader): TensorInfo;
  abstract holdsCells(count: number): boolean;
  abstract store(cells: Float32Array): Stored;
  abstract lend(stored: Stored): TensorInfo;
  abstract multiply(product: Product): TensorInfo | undefined;

  /** Whether tfjs is warming up: shaders are compiled but not run, so results hold nothing of meaning. */
  abstract compilesOnly(): boolean;

  /** A tensor's own values, if the host still has them. */
  protected abstract hostValues(tensor: TensorInfo): Values | null | undefined;

  peek(tensor: TensorInfo): HostTensor | undefined {
    const values = this.hostValues(tensor);
    return values ? hostTensor(tensor, values) : undefined;
  }

  constant(values: Float32Array | Int32Array, shape: number[]): TensorInfo {
    return this.upload({shape, dtype: values instanceof Int32Array ? 'int32' : 'float32'}, values);
  }

  free(tensor: TensorInfo): void {
    if (this.created.delete(tensor)) this.backend.disposeData(tensor.dataId);
  }

  zeros(shaped: Shaped): TensorInfo {
    return this.upload(shaped, allocate(shaped.dtype, sizeOf(shaped.shape)));
  }

  execute(
    implementations: Implementations<TensorInfo, TensorInfo[], [this]>,
    kernel: Kernel,
    inputs: Record<string, TensorInfo>,
    plan: Plan,
  ): TensorInfo[] {
    let outputs: TensorInfo[] = [];
    try {
      const peek: Peek<string> = name => (this.compilesOnly() ? undefined : this.peek(inputs[name]));
      kernel.spec.checkValues?.(peek, plan);
      if (kernel.computation === 'contract') checkLhsValues(peek, plan as StaticContractionPlan);
      outputs = plan.outputs.every(({shape}) => sizeOf(shape) === 0)
        ? plan.outputs.map(output => this.zeros(output))
        : implementationOf(implementations, kernel)(inputs, plan, this);
      return outputs;
    } finally {
      for (const tensor of this.created) if (!outputs.includes(tensor)) this.free(tensor);
    }
  }

  protected track(tensor: TensorInfo): TensorInfo {
    this.created.add(tensor);
    return tensor;
  }

  /** No device binds an empty tensor. Shaders never read one, so any other will do in its place. */
  protected bindable(tensor: TensorInfo): TensorInfo {
    return sizeOf(tensor.shape) > 0 ? tensor : this.zeros({shape: [1], dtype: tensor.dtype});
  }

  private upload({shape, dtype}: Shaped, values: Values): TensorInfo {
    return this.track({shape, dtype, dataId: this.backend.write(values, shape, dtype)});
  }
}
