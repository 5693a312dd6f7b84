import {engine, type NamedAttrMap, type Tensor} from '@tensorflow/tfjs-core';

/** Runs a kernel on the active backend, which checks the inputs and attributes before any work. */
export function runKernel<Result extends Tensor | Tensor[] = Tensor>(
  name: string,
  inputs: Record<string, Tensor>,
  attrs: object,
): Result {
  return engine().runKernel<Result>(name, inputs, attrs as NamedAttrMap);
}
