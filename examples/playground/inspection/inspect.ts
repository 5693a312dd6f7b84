import * as tf from '@tensorflow/tfjs';
import {GRAPH_OPS} from 'tfjs-quant-ops';
import {breathe, median} from '../timing.js';
import type {GraphNode, ModelFiles} from './model_files.js';

export interface Port {
  name: string;
  dtype?: string;
  /** -1 for a size that the model leaves open. */
  shape?: number[];
}

export interface OpUse {
  op: string;
  count: number;
  supplier: 'plugin' | 'tfjs' | 'nobody' | 'unconfirmed';
}

export interface Inspection {
  inputs: Port[];
  outputs: Port[];
  ops: OpUse[];
  /** A model that loads but does not run is still worth describing. */
  outcome: {milliseconds: number; runs: number; shapes: number[][]} | {failure: unknown};
}

const OPEN_SIZE = 32;
const MAX_INPUT_VALUES = 2 ** 24;
const MAX_RUNS = 10;
const TIMING_BUDGET_MS = 2000;

function countOps(nodes: GraphNode[], ran: boolean, unknownOp?: string): OpUse[] {
  const counts = new Map<string, number>();
  for (const {op} of nodes) counts.set(op, (counts.get(op) ?? 0) + 1);
  const supplierOf = (op: string): OpUse['supplier'] => {
    if (GRAPH_OPS.includes(op)) return 'plugin';
    if (op === unknownOp) return 'nobody';
    return ran ? 'tfjs' : 'unconfirmed';
  };
  return [...counts]
    .map(([op, count]) => ({op, count, supplier: supplierOf(op)}))
    .sort((a, b) => a.supplier.localeCompare(b.supplier) || a.op.localeCompare(b.op));
}

function zerosFor({name, shape, dtype = 'float32'}: Port): tf.Tensor {
  if (!shape) throw new Error(`input '${name}' declares no shape`);
  const sizes = shape.map((size, axis) => (size >= 0 ? size : axis === 0 ? 1 : OPEN_SIZE));
  if (tf.util.sizeFromShape(sizes) > MAX_INPUT_VALUES)
    throw new Error(`input '${name}' of shape [${sizes}] exceeds the limit of ${MAX_INPUT_VALUES} values`);
  return dtype === 'string' ? tf.fill(sizes, '') : tf.zeros(sizes, dtype as tf.DataType);
}

type Run = () => Promise<tf.Tensor[]>;

/** Only `executeAsync` runs control flow, but it is slower and warns when a model has none. */
function runnerFor(model: tf.GraphModel, inputs: tf.Tensor[]): Run {
  let needsAsync = false;
  try {
    tf.dispose(model.execute(inputs));
  } catch (error) {
    needsAsync = String(error).includes('executeAsync');
    if (!needsAsync) throw error;
  }
  return async () => {
    const outputs = [needsAsync ? await model.executeAsync(inputs) : model.execute(inputs)].flat();
    // Reading the outputs is what waits for a GPU.
    await Promise.all(outputs.map(output => output.data()));
    return outputs;
  };
}

async function timeRuns(run: Run): Promise<number[]> {
  const times: number[] = [];
  const deadline = performance.now() + TIMING_BUDGET_MS;
  do {
    await breathe();
    const start = performance.now();
    tf.dispose(await run());
    times.push(performance.now() - start);
  } while (times.length < MAX_RUNS && performance.now() < deadline);
  return times;
}

async function describeAndRun(model: tf.GraphModel, nodes: GraphNode[]): Promise<Inspection> {
  const inputs = model.inputs.map((input, i): Port => ({...input, name: model.inputNodes[i]}));
  const outputs = model.outputNodes.map((name): Port => ({name}));
  try {
    const zeros = inputs.map(zerosFor);
    const run = runnerFor(model, zeros);
    // The first run compiles shaders and packs weights, so it is not timed.
    (await run()).forEach(({dtype, shape}, i) => Object.assign(outputs[i], {dtype, shape}));
    const times = await timeRuns(run);
    const outcome = {milliseconds: median(times), runs: times.length, shapes: zeros.map(({shape}) => shape)};
    return {inputs, outputs, ops: countOps(nodes, true), outcome};
  } catch (error) {
    // tfjs publishes no list of its ops: only a run finds one that it lacks.
    const unknownOp = /Unknown op '(.*)'\. File/s.exec(String(error))?.[1];
    const failure = unknownOp ? `neither TensorFlow.js nor this plugin has the op '${unknownOp}'` : error;
    return {inputs, outputs, ops: countOps(nodes, false, unknownOp), outcome: {failure}};
  }
}

/** Loads a model, lists its parts and times it on zeros. Nothing else may make tensors meanwhile. */
export async function inspect({name, nodes, artifacts}: ModelFiles): Promise<Inspection> {
  let model: tf.GraphModel | undefined;
  // tf.tidy cannot await, and a load or a run that fails midway leaves tensors behind.
  tf.engine().startScope();
  try {
    model = await tf.loadGraphModel(tf.io.fromMemory(artifacts));
    return await describeAndRun(model, nodes);
  } catch (error) {
    throw new Error(`${name} has a graph that TensorFlow.js cannot load (${error}).`, {cause: error});
  } finally {
    model?.dispose();
    tf.engine().endScope();
  }
}
