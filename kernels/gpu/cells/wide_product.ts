// A dot or a convolution whose results are floats or 32-bit integers, so that a cell holds one pixel.
import type {TensorInfo} from '@tensorflow/tfjs-core';
import type {Contraction} from '../../shared/contraction.js';
import type {Shaped} from '../../shared/kernel_spec.js';
import {type Gpu, typeOf} from '../shader.js';
import {type Cells, layoutOf} from './layout.js';
import {CellShader} from './cell_shader.js';
import {type WindowSums, windowSums} from './window_sums.js';

export function inputShapeOf({batch, rows, columns, channels}: Contraction): number[] {
  return [batch, rows.inSize, columns.inSize, channels];
}

export function resultShapeOf({batch, rows, columns, features}: Contraction): number[] {
  return [batch, rows.outSize, columns.outSize, features];
}

export function wideCellsOf(shape: number[]): number {
  return layoutOf({shape, width: 1}).count;
}

/** `value` is an expression of `sum`, `image`, `pixel` and `feature`, in what `shader` has defined. */
export function wideProduct(
  gpu: Gpu,
  shader: CellShader,
  product: Omit<WindowSums, 'zeroPoint'>,
  value: string,
  output: Shaped,
): TensorInfo {
  const {geometry} = product;
  const vector = typeOf(output) === 'int' ? 'ivec4' : 'vec4';
  const body = `${windowSums(shader, {...product, zeroPoint: 0})}
    ${vector} values = ${vector}(0);
    int pixel = line * ${shader.int(geometry.columns.outSize)} + place;
    for (int lane = 0; lane < min(4, ${shader.int(geometry.features)} - quad * 4); lane++) {
      int sum = sums0[lane];
      int feature = quad * 4 + lane;
      values[lane] = ${value};
    }
    return values;`;
  return toTensor(gpu, shader.runCells(resultShapeOf(geometry), 1, body, output.dtype), output);
}

export function toTensor(gpu: Gpu, cells: Cells, output: Shaped): TensorInfo {
  const shader = new CellShader(gpu);
  shader.read(cells);
  return shader.runTensor(output, 'x0Level(index)');
}
