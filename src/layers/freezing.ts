import {isInFrozenModel} from '../../kernels/stock/frozen_models.js';
import type {Layer} from './base.js';
import {knownClassOf} from './known_classes.js';

/** Whether a layer has weights that an optimizer could move, and not only statistics. */
function learns(layer: Layer): boolean {
  if (knownClassOf(layer) === 'FakeQuant') return false;
  if (layer.getClassName() === 'BatchNormalization') return layer.weights.length > 2;
  return layer.weights.length > 0;
}

/** Whether a layer is frozen: itself, through its weights, or by a model that is running it. */
export function isFrozen(layer: Layer): boolean {
  return isInFrozenModel() || !layer.trainable || (learns(layer) && layer.trainableWeights.length === 0);
}

/** The nearest layers that learn, in one direction. A batch normalization does not hide the layer beyond it. */
function nearestLearning(start: Layer, neighbours: (layer: Layer) => Layer[]): Layer[] {
  const reached = new Set(neighbours(start));
  for (const layer of reached) {
    if (!learns(layer) || layer.getClassName() === 'BatchNormalization')
      for (const next of neighbours(layer)) reached.add(next);
  }
  return [...reached].filter(learns);
}

function before({inboundNodes}: Layer): Layer[] {
  return inboundNodes.flatMap(({inboundLayers}) => inboundLayers);
}

function after({outboundNodes}: Layer): Layer[] {
  return outboundNodes.map(({outboundLayer}) => outboundLayer);
}

/** The layers whose freezing stops a quantizer's range: those that make its input, or else those that read it. */
export function ownersOfRange(quantizer: Layer): Layer[] {
  const makers = nearestLearning(quantizer, before);
  return makers.length > 0 ? makers : nearestLearning(quantizer, after);
}
