// On a GPU, int8 levels lie three pixels to a cell, and other values one. Floats may also be ordinary tensors.
import type {TensorInfo} from '@tensorflow/tfjs-core';
import type {ValueType} from '../../program/steps.js';
import {CellShader} from '../cells/cell_shader.js';
import {type Cells, PIXELS} from '../cells/layout.js';
import {toTensor} from '../cells/wide_product.js';
import type {Gpu} from '../shader.js';

export type GpuValue = Cells | TensorInfo;

export function pixelsOf(type: ValueType): number {
  return type === 'int8' ? PIXELS : 1;
}

export function asTensor(gpu: Gpu, value: GpuValue): TensorInfo {
  return 'tensor' in value ? toTensor(gpu, value, {shape: value.shape, dtype: 'float32'}) : value;
}

export function asCells(gpu: Gpu, value: GpuValue): Cells {
  return 'tensor' in value ? value : new CellShader(gpu, {x: value}).runElements(value.shape, 'return xAt(index);', 1);
}

/** The same levels, with `width` pixels to a cell. */
export function inWidth(gpu: Gpu, x: Cells, width: number): Cells {
  if (x.width === width) return x;
  const shader = new CellShader(gpu);
  shader.read(x);
  return shader.runPixels(x.shape, 'return x0Pixel(pixel, quad);', width);
}
