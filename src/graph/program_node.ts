import type {GraphNode} from '@tensorflow/tfjs-converter';
import type {Tensor} from '@tensorflow/tfjs-core';
import {PROGRAM_OP} from '../../kernels/program/fields.js';
import {IntegerProgram} from '../../kernels/program/program.js';
import {checkDtype, fail} from '../../kernels/shared/checks.js';
import {runKernel} from '../ops/run_kernel.js';
import {jsonAttr, oncePerNode} from './attributes.js';

/** A node's last input holds the bytes of its program's arrays. */
function load(node: GraphNode): {program?: IntegerProgram} {
  const weights = node.inputs[node.inputs.length - 1] ?? fail(PROGRAM_OP, 'the node has no inputs');
  checkDtype(PROGRAM_OP, 'the weights', weights, 'int32');
  const {buffer, byteOffset, byteLength} = weights.dataSync();
  const saved = jsonAttr(node, 'program');
  const loaded: {program?: IntegerProgram} = {
    program: new IntegerProgram(saved, new Uint8Array(buffer, byteOffset, byteLength)),
  };
  // A graph model tells nothing of its end, but it disposes its weights.
  const dispose = weights.dispose.bind(weights);
  weights.dispose = () => {
    loaded.program?.release();
    delete loaded.program;
    dispose();
  };
  return loaded;
}

const loadOnce = oncePerNode(load);

export function programNode(node: GraphNode): Tensor | Tensor[] {
  const program = loadOnce(node).program ?? fail(PROGRAM_OP, 'the model has been disposed');
  return runKernel(PROGRAM_OP, {...node.inputs.slice(0, -1)} as unknown as Record<string, Tensor>, {program});
}
