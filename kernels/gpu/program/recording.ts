import type {TensorInfo} from '@tensorflow/tfjs-core';
import {type Shaped, sizeOf} from '../../shared/kernel_spec.js';
import {mapValues} from '../../shared/register.js';
import type {Gpu, Shader, GpuDevice, Stored} from '../shader.js';

/** The values of a table, which has four for each cell. */
export type Fill = () => Float32Array;

interface Pass {
  reads: TensorInfo[];
  result: TensorInfo;
  /** `actual` gives the tensor that a stand-in has become. */
  run(gpu: GpuDevice, actual: (standIn: TensorInfo) => TensorInfo): TensorInfo;
}

/** What a device holds for one program, whatever its input shapes: by step or kernel, and then by name. */
export class Tables {
  private readonly stored = new Map<object, Record<string, Stored>>();

  lend(gpu: GpuDevice, step: object, name: string, fill: Fill): TensorInfo {
    const own = this.stored.get(step) ?? {};
    this.stored.set(step, own);
    return gpu.lend((own[name] ??= gpu.store(fill())));
  }

  release(): void {
    for (const own of this.stored.values()) for (const table of Object.values(own)) table.release();
    this.stored.clear();
  }
}

/** A `Gpu` that only notes its passes, on tensors that are stand-ins. Shaders are thus written once for a plan. */
export class Recording implements Gpu {
  /** The most cells, and the most elements of an ordinary tensor, that any pass makes. */
  readonly largest = {cells: 0, elements: 0};
  private readonly passes: Pass[] = [];
  /** By dataId, the last pass that reads a tensor. */
  private readonly lastReads = new Map<object, Pass>();
  private outputs: TensorInfo[] = [];

  constructor(
    private readonly tables: Tables,
    readonly inputs: TensorInfo[],
  ) {}

  run(shader: Shader): TensorInfo {
    this.largest.elements = Math.max(this.largest.elements, sizeOf(shader.output.shape));
    return this.shader(shader, 'run');
  }

  runCells(shader: Shader): TensorInfo {
    this.largest.cells = Math.max(this.largest.cells, shader.output.shape[0]);
    return this.shader(shader, 'runCells');
  }

  constant(values: Int32Array | Float32Array, shape: number[]): TensorInfo {
    const dtype = values instanceof Int32Array ? 'int32' : 'float32';
    return this.note({shape, dtype}, [], gpu => gpu.constant(values, shape));
  }

  /** Cells that depend on a step alone. They are filled and uploaded once. */
  table(step: object, name: string, cells: number, fill: Fill): TensorInfo {
    this.largest.cells = Math.max(this.largest.cells, cells);
    return this.note({shape: [cells, 4], dtype: 'float32'}, [], gpu => this.tables.lend(gpu, step, name, fill));
  }

  finish(outputs: TensorInfo[]): void {
    this.outputs = outputs;
    for (const {dataId} of [...this.inputs, ...outputs]) this.lastReads.delete(dataId);
  }

  /** Each tensor is freed after its last reader, so that later passes reuse its memory. */
  play(gpu: GpuDevice, inputs: TensorInfo[]): TensorInfo[] {
    const made = new Map(this.inputs.map(({dataId}, i) => [dataId, inputs[i]]));
    const actual = ({dataId}: TensorInfo): TensorInfo => made.get(dataId)!;
    for (const pass of this.passes) {
      made.set(pass.result.dataId, pass.run(gpu, actual));
      for (const read of pass.reads) if (this.lastReads.get(read.dataId) === pass) gpu.free(actual(read));
    }
    return this.outputs.map(actual);
  }

  private shader(shader: Shader, method: 'run' | 'runCells'): TensorInfo {
    const {inputs, cells = {}} = shader;
    return this.note(shader.output, Object.values({...inputs, ...cells}), (gpu, actual) =>
      gpu[method]({...shader, inputs: mapValues(inputs, actual), cells: mapValues(cells, actual)}),
    );
  }

  private note({shape, dtype}: Shaped, reads: TensorInfo[], run: Pass['run']): TensorInfo {
    const pass = {reads, run, result: {shape, dtype, dataId: {}}};
    this.passes.push(pass);
    for (const {dataId} of reads) this.lastReads.set(dataId, pass);
    return pass.result;
  }
}
