import type {OpExecutor} from '@tensorflow/tfjs-converter';
import {PROGRAM_OP} from '../../kernels/program/fields.js';
import {detectionNodes} from './detection_nodes.js';
import {fakeQuantNodes} from './fake_quant_nodes.js';
import {LAYER_NODE, layerNode, MASK_NODE, MASKED_LAYER_NODE, maskNode} from './layer_node.js';
import {programNode} from './program_node.js';
import {rangedNodes} from './ranged_nodes.js';
import {spatialNodes} from './spatial_nodes.js';
import {stateNodes} from './state_nodes.js';
import {uniformNodes} from './uniform_nodes.js';

const NODES = {
  ...fakeQuantNodes,
  ...uniformNodes,
  ...rangedNodes,
  ...spatialNodes,
  ...detectionNodes,
  ...stateNodes,
  [LAYER_NODE]: layerNode,
  [MASKED_LAYER_NODE]: layerNode,
  [MASK_NODE]: maskNode,
  [PROGRAM_OP]: programNode,
};

/** The ops that this package runs in graph models. */
export const GRAPH_OPS: readonly string[] = Object.freeze(Object.keys(NODES));

/**
 * Registers the graph nodes with another copy of tfjs-converter than the one this package imports.
 * Call it before loading a model: that copy would run FakeQuantWithMinMaxVars as the identity.
 *
 * ```js
 * registerGraphOps(tf);
 * ```
 */
export function registerGraphOps(converter: {registerOp(name: string, executor: OpExecutor): void}): void {
  for (const [name, executor] of Object.entries(NODES)) converter.registerOp(name, executor);
}
