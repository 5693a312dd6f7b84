import type {GraphNode} from '@tensorflow/tfjs-converter';
import type {Tensor} from '@tensorflow/tfjs-core';
import {PROGRAM_OP} from '../../kernels/program/fields.js';
import {IntegerProgram} from '../../kernels/program/program.js';
import {ProgramWeights} from '../../kernels/program/program_weights.js';
import {checkDtype, fail} from '../../kernels/shared/checks.js';
import {runKernel} from '../ops/run_kernel.js';
import {jsonAttr} from './attributes.js';
import {whenDisposed} from './when_disposed.js';

/** What is made of one weight of a model, until that is disposed. */
interface Loaded {
  weights: ProgramWeights;
  /** By their saved form. */
  programs: Map<unknown, IntegerProgram>;
}

const LOADED = new WeakMap<Tensor, Loaded>();

function load(tensor: Tensor): Loaded {
  checkDtype(PROGRAM_OP, 'the weights', tensor, 'int32');
  if (tensor.isDisposed) fail(PROGRAM_OP, 'the model has been disposed');
  const {buffer, byteOffset, byteLength} = tensor.dataSync();
  const loaded = {weights: new ProgramWeights(new Uint8Array(buffer, byteOffset, byteLength)), programs: new Map()};
  LOADED.set(tensor, loaded);
  whenDisposed(tensor, () => {
    loaded.weights.release();
    LOADED.delete(tensor);
  });
  return loaded;
}

/** A node's last input holds the bytes of its program's arrays. */
function programOf(node: GraphNode): IntegerProgram {
  const tensor = node.inputs[node.inputs.length - 1] ?? fail(PROGRAM_OP, 'the node has no inputs');
  const {weights, programs} = LOADED.get(tensor) ?? load(tensor);
  const saved = jsonAttr(node, 'program');
  if (!programs.has(saved)) programs.set(saved, new IntegerProgram(saved, weights));
  return programs.get(saved)!;
}

export function programNode(node: GraphNode): Tensor | Tensor[] {
  const inputs = {...node.inputs.slice(0, -1)} as unknown as Record<string, Tensor>;
  return runKernel(PROGRAM_OP, inputs, {program: programOf(node)});
}
