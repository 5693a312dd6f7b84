import type {serialization} from '@tensorflow/tfjs-core';
import type {Graph} from '../../model/graph.js';
import type {Ref} from '../../model/node.js';
import {TRAINING_ONLY} from '../../layers/layer_kinds.js';
import {writerOf} from '../activations.js';
import {ELEMENT_LAYERS} from './element_layers.js';
import {PRODUCT_LAYERS} from './product_layers.js';
import {IMAGE_LAYERS, MOVING_LAYERS} from './spatial_layers.js';

/** A layer, as a QuantOpsLayer node holds it. */
export interface LayerDescription {
  className: string;
  config: serialization.ConfigDict;
  inputShapes: (number | null)[][];
}

const TRANSLATIONS = new Map(Object.entries({...ELEMENT_LAYERS, ...IMAGE_LAYERS, ...MOVING_LAYERS, ...PRODUCT_LAYERS}));

/** A layer of tfjs or of this package in TensorFlow's ops, if it has such a form. */
export function translateLayer(
  graph: Graph,
  {className, config, inputShapes}: LayerDescription,
  inputs: Ref[],
  weights: Ref[],
): Ref | undefined {
  if (TRAINING_ONLY.test(className)) return inputs[0];
  if (className in IMAGE_LAYERS && config.dataFormat === 'channelsFirst') return undefined;
  const shapes = inputShapes.map(shape => shape.map(size => size ?? -1));
  inputs.forEach((input, i) => graph.shapes.set(input, shapes[i]));
  const use = {graph, write: writerOf(graph), className, config, inputs, shapes, weights};
  return TRANSLATIONS.get(className)?.({...use, x: inputs[0], shape: shapes[0]});
}
