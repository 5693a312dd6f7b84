import type {TensorInfo} from '@tensorflow/tfjs-core';
import {INT32_MIN} from '../shared/checks.js';
import type {ContractionPlan} from '../shared/contraction.js';
import type {Shaped} from '../shared/kernel_spec.js';
import type {Channels, IntegerRange} from '../shared/quantization.js';

/**
 * One pass over an output, for WebGL and WebGPU alike.
 *
 * `code` defines `compute(int index)`, which gives the output's element at a flat index. It reads
 * the input named x with `xAt(index)`: a float for float32, otherwise an int. It is written in the
 * part of GLSL ES 3.00 that maps onto WGSL word for word: braces on every branch, `select(no, yes,
 * condition)` for `?:`, unsigned shift counts, brackets where operators mix, one declaration a
 * statement, and no assignment to parameters. Only numbers are ever written into it.
 */
export interface Shader {
  inputs: Record<string, TensorInfo>;
  /** Tensors of shape [count, 4] that `runCells` made. The one named x is read with `xCell(index)`. */
  cells?: Record<string, TensorInfo>;
  /** Uniforms, which the code reads as `sizes[0]` and so on. */
  sizes?: number[];
  output: Shaped;
  code: string;
}

/** Functions for a shader, and the inputs that they read. */
export type Snippet = Pick<Shader, 'inputs' | 'code'>;

/** The multiply at the heart of a dot or a convolution, on 8-bit operands in the plan's standard form. */
export interface Product {
  plan: ContractionPlan;
  inputs: Record<string, TensorInfo> & Record<'lhs' | 'rhs', TensorInfo>;
  output: Shaped;
  lhsRange: IntegerRange;
  floatSums: boolean;
  /** Defines `lhsZeroPoint(image)`, `rhsZeroPoint(feature)` and `finish(sum, image, feature)`. */
  code: string;
}

export interface Gpu {
  run(shader: Shader): TensorInfo;
  /** `code` defines `computeCell(int cell)`, which gives a `vec4`, or an `ivec4` for int32. */
  runCells(shader: Shader): TensorInfo;
  constant(values: Float32Array | Int32Array, shape: number[]): TensorInfo;
}

/** Cells that outlive a kernel call. They are no tensor of tfjs's. */
export interface Stored {
  release(): void;
}

/** A device, for the length of one kernel call. It disposes whatever the kernel does not return. */
export interface GpuDevice extends Gpu {
  readonly backend: object;
  holdsCells(count: number): boolean;
  store(cells: Float32Array): Stored;
  lend(stored: Stored): TensorInfo;
  /** Disposes a tensor before the call ends. */
  free(tensor: TensorInfo): void;
  /** A faster way to run a dot or a convolution, where the device has one for it. */
  multiply(product: Product): TensorInfo | undefined;
}

export function typeOf({dtype}: Shaped): 'float' | 'int' {
  return dtype === 'float32' ? 'float' : 'int';
}

/** An int literal. The lowest cannot be written directly, and a sign needs brackets. */
export function int(value: number): string {
  return value === INT32_MIN ? '(-2147483647 - 1)' : `(${value})`;
}

export function float(value: number): string {
  return `(${value.toExponential(9)})`;
}

/** A divisor. WGSL refuses a constant 0 even in a loop that never runs. */
export function divisor(value: number): number {
  return Math.max(value, 1);
}

export function channelOf({count, inner}: Channels): string {
  return count === 1 ? '0' : `(index / ${inner}) % ${count}`;
}

/** Reads a parameter that has one value for each channel, or one for all. */
export function atChannel(name: string, {shape}: Shaped, channel = 'channel'): string {
  return `${name}At(${shape[0] > 1 ? channel : 0})`;
}
