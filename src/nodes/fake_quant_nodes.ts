import type {GraphNode, OpExecutor} from '@tensorflow/tfjs-converter';
import {FAKE_QUANT_KINDS, type FakeQuantAttrs} from '../../kernels/shared/fake_quant.js';
import {runKernel} from '../ops/run_kernel.js';
import {attr} from './attributes.js';

function attrsOf(node: GraphNode): FakeQuantAttrs {
  return {
    numBits: attr(node, 'num_bits', 8),
    narrowRange: attr(node, 'narrow_range', false),
    min: attr(node, 'min', -6),
    max: attr(node, 'max', 6),
  };
}

/** Inputs are taken by position, since control inputs follow them in the same list. */
function kernelNode(name: string, inputNames: string[]): [string, OpExecutor] {
  return [
    name,
    node => runKernel(name, Object.fromEntries(inputNames.map((input, i) => [input, node.inputs[i]])), attrsOf(node)),
  ];
}

export const fakeQuantNodes: Record<string, OpExecutor> = Object.fromEntries(
  FAKE_QUANT_KINDS.flatMap(kind => {
    const inputs = kind === 'Args' ? ['x'] : ['x', 'min', 'max'];
    return [
      kernelNode(`FakeQuantWithMinMax${kind}`, inputs),
      kernelNode(`FakeQuantWithMinMax${kind}Gradient`, ['dy', ...inputs]),
    ];
  }),
);
