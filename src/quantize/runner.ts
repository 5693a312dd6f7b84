import type {GraphModel} from '@tensorflow/tfjs-converter';
import {dispose, getBackend, type Tensor, tensor} from '@tensorflow/tfjs-core';
import type {Shaped, Values} from '../../kernels/shared/kernel_spec.js';
import {mapValues} from '../../kernels/shared/register.js';
import {type Model, toGraphModel} from '../model/artifacts.js';
import {onCpu} from '../model/on_cpu.js';

/** A tensor's values on the host, where they need no disposing. */
export interface Plain extends Shaped {
  values: Values;
}

/** By the names of nodes. */
export type Feeds = Record<string, Plain>;

export async function plainOf(given: Tensor): Promise<Plain> {
  // Text has no error to measure.
  const values = given.dtype === 'string' ? new Float32Array() : await given.data();
  return {shape: given.shape, dtype: given.dtype, values};
}

type Execute = (model: GraphModel, inputs: Record<string, Tensor>, names: string[]) => Results | Promise<Results>;
type Results = Tensor | Tensor[];

/** On the active backend alone, with control flow or without. */
export const executeHere: Execute = (model, inputs, names) => {
  try {
    return model.execute(inputs, names);
  } catch (error) {
    if (String(error).includes('executeAsync')) return model.executeAsync(inputs, names);
    throw error;
  }
};

/** The models that hold an op which the active backend lacks. */
const BEYOND_BACKEND = new WeakSet<GraphModel>();

const executeAnywhere: Execute = (model, inputs, names) => {
  if (BEYOND_BACKEND.has(model)) return onCpu(() => model.execute(inputs, names));
  try {
    return executeHere(model, inputs, names);
  } catch (error) {
    if (getBackend() === 'cpu') throw error;
    BEYOND_BACKEND.add(model);
    return executeAnywhere(model, inputs, names);
  }
};

/** From plain values to plain values. Any node can be fed or asked for. */
export async function runModel(
  model: GraphModel,
  feeds: Feeds,
  names = model.outputNodes,
  execute = executeAnywhere,
): Promise<Plain[]> {
  const inputs = mapValues(feeds, ({values, shape, dtype}) => tensor(values, shape, dtype));
  let results: Tensor[] = [];
  try {
    results = [await execute(model, inputs, names)].flat();
    return await Promise.all(results.map(plainOf));
  } finally {
    const weights = new Set(Object.values(model.weights).flat());
    dispose([inputs, results.filter(result => !weights.has(result))]);
  }
}

export type Run = (feeds: Feeds, names?: string[]) => Promise<Plain[]>;

/** Loads a model for as long as `work` takes. */
export async function running<T>(model: Model, work: (run: Run) => Promise<T>): Promise<T> {
  const loaded = toGraphModel(model);
  try {
    return await work((feeds, names) => runModel(loaded, feeds, names));
  } finally {
    loaded.dispose();
  }
}
