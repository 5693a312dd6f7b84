// Rounds the float matrices that a recurrent layer multiplies its state with.
import {readProgram} from '../../../kernels/program/format.js';
import {ProgramWeights} from '../../../kernels/program/program_weights.js';
import type {ProgramBody, Step} from '../../../kernels/program/steps.js';
import type {Graph} from '../../model/graph.js';
import type {Node} from '../../model/node.js';
import {addScanProgram, isScanProgram} from '../../model/scans.js';
import {roundMatrix} from './round_kernel.js';

function bodyIn(graph: Graph, {inputs, attr}: Node): ProgramBody {
  const bytes = new Uint8Array(graph.weight(inputs[inputs.length - 1])!.read());
  return readProgram(attr.program.json, new ProgramWeights(bytes));
}

function cellStepsOf({steps}: ProgramBody): ProgramBody['steps'] {
  return steps.flatMap(step => (step.op === 'scan' ? step.body.steps : []));
}

export function floatRecurrentLayers(graph: Graph): Node[] {
  const isFloat = (step: Step): boolean => step.op === 'matmul' && Boolean(step.weights?.every(Number.isFinite));
  return graph.sorted().filter(node => isScanProgram(node) && cellStepsOf(bodyIn(graph, node)).some(isFloat));
}

/** With more than 8 bits, the state gets 16. Gives the largest error of a matrix. */
export function roundRecurrentLayer(graph: Graph, node: Node, bits: number): number {
  const body = bodyIn(graph, node);
  let worst = 0;
  for (const step of cellStepsOf(body)) {
    if (step.op !== 'matmul' || !step.weights) continue;
    const {levels, scales, error} = roundMatrix(step.weights, step.shape, bits);
    const dense = {groups: 1, strides: [], rates: [], spreads: [], padding: [], weightZeroPoints: Int32Array.of(0)};
    const kind = bits > 8 ? {op: 'wide', zeroPoint: 0, type: 'float32'} : {op: 'hybrid'};
    Object.assign(step, dense, kind, {weights: levels, scales, bias: null, min: null, max: null});
    worst = Math.max(worst, error);
  }
  graph.replace(node, () => addScanProgram(graph, body, node.inputs.slice(0, -1)));
  return worst;
}
