// Any model that the quantize command takes, as a graph model.
import {existsSync} from 'node:fs';
import {join} from 'node:path';
import * as tf from '@tensorflow/tfjs';
import {fileSystem} from '../disk/file_system.js';
import {MODEL_FILE} from '../disk/write_model.js';
import {refuse} from '../errors.js';
import {importLayers} from '../import/layers/import_layers.js';
import type {Selection} from '../import/saved_model/source_model.js';
import {isFakeQuant} from '../layers/fake_quant.js';
import {layerGraph} from '../layers/layer_graph.js';
import {toGraphModel} from '../model/artifacts.js';
import {optimize} from '../model/pipeline.js';
import {checkExportable} from '../qat/exportable.js';
import {kerasDifference} from '../qat/keras_differences.js';
import {OP} from '../quantize/options.js';
import {readSource} from './source.js';

export interface Loaded {
  model: tf.GraphModel;
  /** Lines for the report. */
  warnings: string[];
}

/** As it would be deployed: a graph, with batch normalization folded and activations fused. */
async function fromLayers(artifacts: tf.io.ModelArtifacts): Promise<Loaded> {
  const source = await tf.loadLayersModel(tf.io.fromMemory({...artifacts, trainingConfig: undefined}));
  const layers = layerGraph(OP, source);
  const quantizers = layers.steps.map(({layer}) => layer).filter(isFakeQuant);
  for (const quantizer of quantizers) quantizer.checkHasRange(OP);
  checkExportable(source, layers);
  const imported = await importLayers(source, layers);
  // Fusing would hide the ranges that a model was trained with.
  if (quantizers.length === 0) optimize(imported.graph);
  const differing = layers.steps.filter(({layer}) => kerasDifference(layer));
  const warnings = differing.map(
    ({layer}) => `Warning: layer '${layer.name}' follows tfjs, not Keras: ${kerasDifference(layer)}`,
  );
  return {model: toGraphModel(imported), warnings};
}

function isSavedByTfjs(path: string): boolean {
  return /\.json$/i.test(path) || (existsSync(join(path, MODEL_FILE)) && !existsSync(join(path, 'saved_model.pb')));
}

export async function loadModel(path: string, selection: Selection): Promise<Loaded> {
  if (!isSavedByTfjs(path)) {
    const source = readSource(path, selection);
    return {model: toGraphModel(source), warnings: source.caveats.warnings()};
  }
  const stray = Object.entries(selection).find(([, value]) => value !== undefined);
  if (stray) refuse(`--${stray[0]} does not apply to a model.json`);
  const artifacts = await fileSystem(path).load!();
  const isGraph = 'node' in (artifacts.modelTopology as object);
  return isGraph ? {model: tf.loadGraphModelSync(artifacts) as tf.GraphModel, warnings: []} : fromLayers(artifacts);
}
