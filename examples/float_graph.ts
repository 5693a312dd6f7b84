import type {GraphModel, LayersModel} from '@tensorflow/tfjs';
import {importLayers} from '../src/import/layers/import_layers.js';
import {isFakeQuant} from '../src/layers/fake_quant.js';
import {toGraphModel} from '../src/model/artifacts.js';
import {checkExportable} from '../src/qat/exportable.js';
import {layerGraph} from '../src/qat/layer_graph.js';

/** A float layers model as a graph model. The package has no public name for this, so it uses its insides. */
export async function toFloatGraphModel(model: LayersModel): Promise<GraphModel> {
  const layers = layerGraph('toFloatGraphModel', model);
  for (const {layer} of layers.steps) if (isFakeQuant(layer)) layer.checkHasRange('toFloatGraphModel');
  checkExportable(model, layers);
  return toGraphModel(await importLayers(model, layers));
}
