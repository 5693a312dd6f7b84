import type {GraphModel} from '@tensorflow/tfjs-converter';
import {openLayers} from '../import/layers/open_layers.js';
import {fromGraphModel, toGraphModel} from '../model/artifacts.js';
import {optimize} from '../model/pipeline.js';

/**
 * Gives a faster copy of a graph model: constants and batch normalization are folded, float layers are fused,
 * and neighbouring integer ops become one node. Integer results keep their bits, and inputs and outputs their names.
 *
 * ```js
 * const fast = await optimizeGraphModel(await tf.loadGraphModel('model/model.json'));
 * ```
 */
export async function optimizeGraphModel(model: GraphModel): Promise<GraphModel> {
  const copy = await fromGraphModel('optimizeGraphModel', model);
  openLayers(copy.graph);
  optimize(copy.graph);
  return toGraphModel(copy);
}
