import type {GraphModel} from '@tensorflow/tfjs-converter';
import {dispose, getBackend, type Tensor} from '@tensorflow/tfjs-core';
import {mapValues} from '../../kernels/shared/register.js';
import {type Model, toGraphModel} from '../model/artifacts.js';
import {onCpuAsync} from '../model/on_cpu.js';
import {type Feeds, type Plain, plainOf, tensorOf} from './plain.js';

type Execute = (model: GraphModel, inputs: Record<string, Tensor>, names: string[]) => Results | Promise<Results>;
type Results = Tensor | Tensor[];

/** On the active backend alone, with control flow or without. tfjs adds a model's own tables to the inputs that it gets. */
const executeHere: Execute = (model, inputs, names) => {
  try {
    return model.execute({...inputs}, names);
  } catch (error) {
    if (String(error).includes('executeAsync')) return model.executeAsync({...inputs}, names);
    throw error;
  }
};

/** The models that the active backend cannot run, and the cpu backend can. */
const BEYOND_BACKEND = new WeakSet<GraphModel>();

const executeAnywhere: Execute = async (model, inputs, names) => {
  try {
    if (!BEYOND_BACKEND.has(model)) return await executeHere(model, inputs, names);
  } catch (error) {
    if (getBackend() === 'cpu') throw error;
  }
  const results = await onCpuAsync(() => executeHere(model, inputs, names));
  BEYOND_BACKEND.add(model);
  return results;
};

/** From plain values to plain values. Any node can be fed or asked for. */
export async function runModel(model: GraphModel, feeds: Feeds, names = model.outputNodes): Promise<Plain[]> {
  const inputs = mapValues(feeds, tensorOf);
  let results: Tensor[] = [];
  try {
    results = [await executeAnywhere(model, inputs, names)].flat();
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
