import type {GraphNode, OpExecutor} from '@tensorflow/tfjs-converter';
import {ROUND_TRIP_VERSIONS} from '../../kernels/shared/ranged.js';
import {runKernel} from '../ops/run_kernel.js';
import {typeAttr} from './attributes.js';

/** TensorFlow's attributes as the functions' options. Those that are left out have the same defaults. */
function optionsOf({attrs}: GraphNode): object {
  const entries = Object.entries(attrs).map(([name, value]) => [
    name.replace(/_(\w)/g, (_, letter: string) => letter.toUpperCase()),
    typeof value === 'string' ? value.toUpperCase() : value,
  ]);
  return Object.fromEntries(entries);
}

function rangedNode(name: string): [string, OpExecutor] {
  return [
    name,
    node => {
      const [x, min, max, bits] = node.inputs;
      const own = name.endsWith('V3') ? {numBits: bits.dataSync()[0]} : {type: typeAttr(node, 'T')};
      return runKernel(name, {x, min, max}, {...optionsOf(node), ...own});
    },
  ];
}

const GRADIENT = 'QuantizeAndDequantizeV4Grad';

export const rangedNodes: Record<string, OpExecutor> = {
  ...Object.fromEntries(
    [...ROUND_TRIP_VERSIONS.map(version => `QuantizeAndDequantize${version}`), 'QuantizeV2', 'Dequantize'].map(
      rangedNode,
    ),
  ),
  [GRADIENT](node) {
    const [dy, x, min, max] = node.inputs;
    return runKernel(GRADIENT, {dy, x, min, max}, optionsOf(node));
  },
};
