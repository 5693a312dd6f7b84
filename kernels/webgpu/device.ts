import type {WebGPUBackend} from '@tensorflow/tfjs-backend-webgpu';
import {env, type TensorInfo} from '@tensorflow/tfjs-core';
import {Device} from '../gpu/device.js';
import {type Product, type Shader, type Stored, typeOf} from '../gpu/shader.js';
import {fail, show} from '../shared/checks.js';
import {type Shaped, sizeOf, type Values} from '../shared/kernel_spec.js';
import type {WgslGpu} from './wgsl_gpu.js';
import {suitsTiles, tiledDot} from './tiled_dot.js';
import {toWgsl, WORKGROUP_SIZE} from './wgsl.js';

interface PackedWeights {
  device: GPUDevice;
  code: string;
  buffer: GPUBuffer;
}

// The buffers are outside tfjs's pool, so each is collected along with the tensor that it was packed from.
const packedWeights = new WeakMap<object, PackedWeights>();

interface StoredBuffer extends Stored {
  buffer: GPUBuffer;
}

export class WebGpuDevice extends Device<WebGPUBackend> implements WgslGpu {
  constructor(
    backend: WebGPUBackend,
    private readonly op: string,
  ) {
    super(backend);
  }

  private get largestBuffer(): number {
    const {maxBufferSize, maxStorageBufferBindingSize} = this.backend.device.limits;
    return Math.min(maxBufferSize, maxStorageBufferBindingSize);
  }

  holdsCells(count: number): boolean {
    return count * 16 <= this.largestBuffer;
  }

  /** tfjs folds a dispatch that is too long into more dimensions, but a buffer cannot be split. */
  checkFits({shape}: Shaped): void {
    const limit = this.largestBuffer;
    if (sizeOf(shape) * 4 > limit) {
      fail(
        this.op,
        `a tensor of shape ${show(shape)} is too large for this WebGPU device: it needs ${sizeOf(shape) * 4} bytes, and the limit is ${limit}`,
      );
    }
  }

  run(shader: Shader, into?: GPUBuffer): TensorInfo {
    const size = sizeOf(shader.output.shape);
    const main = `fn invoke(index: i32) { if (index < ${size}) { result[index] = compute(index); } }`;
    return this.dispatch(shader, main, Math.ceil(size / WORKGROUP_SIZE), into);
  }

  runCells(shader: Shader): TensorInfo {
    const [count] = shader.output.shape;
    const sizes = [...(shader.sizes ?? []), count];
    const main = `fn invoke(index: i32) {
      if (index < uniforms.size${sizes.length - 1}) { result[index] = computeCell(index); }
    }`;
    return this.dispatch({...shader, sizes}, main, Math.ceil(count / WORKGROUP_SIZE), undefined, 4);
  }

  store(cells: Float32Array): StoredBuffer {
    const {backend} = this;
    this.checkFits({shape: [cells.length], dtype: 'float32'});
    const usage = GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_DST;
    const buffer = backend.device.createBuffer({size: cells.byteLength, usage});
    backend.queue.writeBuffer(buffer, 0, cells.buffer);
    const release = (): void => {
      // Work that waits in tfjs's encoder may still read it.
      backend.ensureCommandEncoderReady();
      backend.endComputePassEncoder();
      backend.submitQueue();
      buffer.destroy();
    };
    return {buffer, release};
  }

  lend({buffer}: StoredBuffer): TensorInfo {
    return this.tensorIn({shape: [buffer.size / 16, 4], dtype: 'float32'}, buffer);
  }

  runOnce(weights: TensorInfo, shader: Shader): TensorInfo {
    const {device} = this.backend;
    const cached = packedWeights.get(weights.dataId);
    if (cached?.device === device && cached.code === shader.code) return this.tensorIn(shader.output, cached.buffer);
    if (this.compilesOnly()) return this.run(shader);
    const buffer = device.createBuffer({size: sizeOf(shader.output.shape) * 4, usage: GPUBufferUsage.STORAGE});
    const packed = this.run(shader, buffer);
    packedWeights.set(weights.dataId, {device, code: shader.code, buffer});
    return packed;
  }

  /** `lanes` is how many values one element of `result` holds. */
  dispatch(given: Shader, main: string, workgroups: number, into?: GPUBuffer, lanes = 1): TensorInfo {
    const {inputs, cells = {}, sizes = [], output, code} = given;
    if (sizeOf(output.shape) === 0) return this.zeros(output);
    this.checkFits(output);
    const tensors = {...inputs, ...cells};
    const names = Object.keys(tensors);
    const readers = names.map(name => {
      const type = typeOf(tensors[name]);
      if (name in inputs) return `${type} ${name}At(int index) { return ${type}(${name}Data[index]); }`;
      return `${type === 'int' ? 'ivec4' : 'vec4'} ${name}Cell(int index) { return ${name}Data[index]; }`;
    });
    // The pipeline's layout leaves out what the shader does not mention, but tfjs binds everything.
    const mentions = [...names.map(name => `${name}Data`), 'uniforms'].map(name => `_ = &${name};`);
    const entry = `${main}\nfn main(index: i32) { ${mentions.join(' ')} invoke(index); }`;
    const wgsl = `${toWgsl([...readers, code].join('\n'))}\n${entry}`;
    const flat = ({dataId, dtype, shape}: TensorInfo): TensorInfo => ({dataId, dtype, shape: [sizeOf(shape)]});
    const result = this.tensorIn(output, into);
    const shader = {
      shaderKey: `${wgsl}${sizes.length}`,
      getUserCode: () => wgsl,
      variableNames: names.map(name => `${name}Data`),
      variableComponents: names.map(name => (name in inputs ? 1 : 4)),
      outputComponent: lanes,
      uniforms: sizes.map((_, i) => `size${i} : i32, `).join(''),
      outputShape: flat(result).shape,
      dispatchLayout: {x: [0]},
      dispatch: [workgroups, 1, 1] as [number, number, number],
      workgroupSize: [WORKGROUP_SIZE, 1, 1] as [number, number, number],
    };
    this.backend.runWebGPUProgram(
      shader,
      names.map(name => flat(this.bindable(tensors[name]))),
      output.dtype,
      sizes.map(size => ({type: 'int32', data: [size]})),
      flat(result),
    );
    return result;
  }

  multiply(product: Product): TensorInfo | undefined {
    return suitsTiles(product) ? tiledDot(this, product) : undefined;
  }

  compilesOnly(): boolean {
    return env().getBool('WEBGPU_ENGINE_COMPILE_ONLY');
  }

  protected hostValues({dataId}: TensorInfo): Values | undefined {
    return this.backend.tensorMap.get(dataId).values as Values | undefined;
  }

  private tensorIn({shape, dtype}: Shaped, buffer?: GPUBuffer): TensorInfo {
    const tensor = this.track(this.backend.makeTensorInfo(shape, dtype));
    if (buffer) Object.assign(this.backend.tensorMap.get(tensor.dataId), {resource: buffer, external: true});
    return tensor;
  }
}
