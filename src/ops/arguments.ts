import {type DataType, engine, type NamedAttrMap, Tensor, tensor, type TensorLike, util} from '@tensorflow/tfjs-core';
import {fail, show} from '../../kernels/shared/checks.js';

function isList(value: unknown): value is unknown[] {
  return Array.isArray(value) || ArrayBuffer.isView(value);
}

/** tfjs checks this only when a flag is set, and otherwise reads past the end of a short list. */
function isRectangular(value: unknown, model = value): boolean {
  if (!isList(value) || !isList(model)) return isList(value) === isList(model);
  return value.length === model.length && value.every(element => isRectangular(element, model[0]));
}

/** A tensor as it is; the kernel checks its dtype. Anything else becomes a tensor of `dtype`. */
export function toTensor(op: string, name: string, value: Tensor | TensorLike, dtype?: DataType): Tensor {
  if (value instanceof Tensor) return value;
  const elements: unknown[] = util.flatten(value as number[]);
  const fits = (element: unknown): boolean =>
    dtype === 'int32'
      ? typeof element === 'number' && element === (element | 0)
      : typeof element === 'number' || (!dtype && typeof element === 'boolean');
  const stray = elements.findIndex(element => !fits(element));
  if (stray >= 0) {
    fail(
      op,
      `${name} must be a tensor or hold ${dtype === 'int32' ? 'int32 values' : 'numbers'}, got ${show(elements[stray])}`,
    );
  }
  if (!isRectangular(value)) fail(op, `${name} is not a valid tensor: its nested lists differ in length or depth`);
  return tensor(value, undefined, dtype);
}

/** Runs a kernel on the active backend, which checks the inputs and attributes before any work. */
export function runKernel<Result extends Tensor | Tensor[] = Tensor>(
  name: string,
  inputs: Record<string, Tensor>,
  attrs: object,
): Result {
  return engine().runKernel<Result>(name, inputs, attrs as NamedAttrMap);
}
