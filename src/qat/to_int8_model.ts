import type {GraphModel} from '@tensorflow/tfjs-converter';
import type {LayersModel} from '@tensorflow/tfjs-layers';
import {checkOneOf, checkOptions} from '../../kernels/shared/checks.js';
import {importLayers} from '../import/layers/import_layers.js';
import {toGraphModel} from '../model/artifacts.js';
import {fuse, lower} from '../model/pipeline.js';
import {checkExportable, checkFinite} from './exportable.js';
import {layerGraph, quantizersOf} from '../layers/layer_graph.js';

const OP = 'toInt8Model';

export interface Int8ModelOptions {
  /** With false, the graph keeps TensorFlow's own nodes, to be inspected. It gives the same results more slowly. */
  fuse?: boolean;
}

/**
 * Exports a trained or calibrated model from `quantizeModel` as an integer graph model, which
 * takes and returns floats. Its `save()` packs each weight at its width, for plain `tf.loadGraphModel`.
 *
 * ```js
 * const int8 = await toInt8Model(quantized);
 * await int8.save('downloads://model');
 * ```
 */
export async function toInt8Model(model: LayersModel, options: Int8ModelOptions = {}): Promise<GraphModel> {
  const layers = layerGraph(OP, model);
  // In `models.map(toInt8Model)` the second argument is an index.
  if (typeof options !== 'number') checkOptions(OP, options, ['fuse']);
  checkOneOf(OP, 'fuse', options.fuse ?? true, [true, false]);
  for (const quantizer of quantizersOf(OP, layers)) quantizer.checkHasRange(OP);
  checkExportable(model, layers);
  for (const step of layers.steps) await checkFinite(step);

  const imported = await importLayers(model, layers);
  lower(imported.graph);
  if (options.fuse !== false) fuse(imported.graph);
  return toGraphModel(imported);
}
