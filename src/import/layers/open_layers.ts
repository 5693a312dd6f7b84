import {LAYER_NODE} from '../../nodes/layer_node.js';
import {isKnownAs} from '../../layers/known_classes.js';
import {registeredClassOf} from '../../layers/registry.js';
import type {Graph} from '../../model/graph.js';
import {PRODUCT_LAYERS} from './product_layers.js';
import {type LayerDescription, translateLayer} from './translate_layer.js';

/** Their translations round in another order than the layers do. */
const ROUNDS_OTHERWISE = ['BatchNormalization', 'CenteredUpSampling2D', ...Object.keys(PRODUCT_LAYERS)];

/** Spells out the layers that an earlier export kept whole, so that they can join its integer programs. */
export function openLayers(graph: Graph): void {
  graph.rewrite(node => {
    if (!node.is(LAYER_NODE)) return undefined;
    const description = JSON.parse(decodeURIComponent(node.text('layer'))) as LayerDescription;
    const {className, inputShapes} = description;
    const layerClass = registeredClassOf(className, description.config);
    const isKnown = layerClass && isKnownAs(layerClass, className);
    const inputs = node.inputs.slice(0, inputShapes.length);
    // A layer gets a model's input in its own dtype.
    const takesFloats = inputs.every(
      ref => (graph.producer(ref, 'Placeholder')?.attr.dtype.type ?? 'DT_FLOAT') === 'DT_FLOAT',
    );
    if (!isKnown || !takesFloats || ROUNDS_OTHERWISE.includes(className)) return undefined;
    return translateLayer(graph, description, inputs, node.inputs.slice(inputs.length));
  });
}
