import {type DataType, engine, type NamedAttrMap, Tensor, tensor, type TensorLike, util} from '@tensorflow/tfjs-core';
import {fail, show} from '../../kernels/shared/checks.js';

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
  try {
    return tensor(value, undefined, dtype);
  } catch (error) {
    return fail(op, `${name} is not a valid tensor: ${(error as Error).message}`);
  }
}

/** Runs a kernel on the active backend, which checks the inputs and attributes before any work. */
export function runKernel<Result extends Tensor | Tensor[] = Tensor>(
  name: string,
  inputs: Record<string, Tensor>,
  attrs: object,
): Result {
  return engine().runKernel<Result>(name, inputs, attrs as NamedAttrMap);
}
