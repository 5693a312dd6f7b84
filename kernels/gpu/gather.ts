import type {TensorInfo} from '@tensorflow/tfjs-core';
import type {Plan, Shaped} from '../shared/kernel_spec.js';
import type {ShufflePlan} from '../shared/shuffle.js';
import {isIdentity, stridesOf, type StridedView} from '../shared/strided_view.js';
import {float, type Gpu, typeOf} from './shader.js';

/** Below this, multiplying by a float's inverse is an exact division, with room for both roundings. */
const SMALL_DIVIDEND = 2 ** 21;

/** `dividend / by` for a dividend under `bound`. GPUs divide integers slowly. */
function quotient(dividend: string, by: number, bound: number): string {
  return bound <= SMALL_DIVIDEND ? `int((float(${dividend}) + 0.5) * ${float(1 / by)})` : `${dividend} / ${by}`;
}

/** Defines `name(index)`: where a view's element lies in its source. Valid in WebGL 1 too, which has no `%`. */
export function viewOffset(name: string, {extents, strides}: StridedView): string {
  const steps = stridesOf(extents).map((step, axis) =>
    step === 1
      ? `offset += rest * ${strides[axis]};`
      : `along = ${quotient('rest', step, step * extents[axis])}; rest -= along * ${step}; offset += along * ${strides[axis]};`,
  );
  return `int ${name}(int index) { int rest = index; int along = 0; int offset = 0; ${steps.join('\n')} return offset; }`;
}

function copyView(gpu: Gpu, x: TensorInfo, view: StridedView, output: Shaped): TensorInfo {
  const code = `${viewOffset('sourceOf', view)}\n${typeOf(x)} compute(int index) { return xAt(sourceOf(index)); }`;
  return gpu.run({inputs: {x}, output, code});
}

/** Copies out a view. One that changes nothing gives back `x` itself. */
export function gather(gpu: Gpu, x: TensorInfo, view: StridedView, shape = view.extents): TensorInfo {
  return isIdentity(view) ? x : copyView(gpu, x, view, {shape, dtype: x.dtype});
}

export function shuffle({x}: Record<'x', TensorInfo>, {view, outputs}: ShufflePlan, gpu: Gpu): TensorInfo[] {
  return [copyView(gpu, x, view, outputs[0])];
}

export function reflect({x}: Record<'x', TensorInfo>, {outputs: [output]}: Plan, gpu: Gpu): TensorInfo[] {
  const [height, width, channels] = x.shape;
  const code = `${typeOf(x)} compute(int index) { return xAt(index + (${height * width - 1} - 2 * (index / ${channels})) * ${channels}); }`;
  return [gpu.run({inputs: {x}, output, code})];
}

export function negate({x}: Record<'x', TensorInfo>, {outputs: [output]}: Plan, gpu: Gpu): TensorInfo[] {
  return [gpu.run({inputs: {x}, output, code: `${typeOf(x)} compute(int index) { return -xAt(index); }`})];
}
