import {LayersModel} from '@tensorflow/tfjs-layers';
import type {Layer} from './base.js';
import {knownClassOf} from './known_classes.js';

let frozenModelsRunning = 0;

// Freezing a model flags the trainable weights of its own layers and nothing else. A range or a moving
// mean would never learn of it, so each nested model says whether it is frozen while it runs.
const stockApply = LayersModel.prototype.apply;
LayersModel.prototype.apply = function (this: LayersModel, ...args: Parameters<Layer['apply']>) {
  const frozen = Number(!this.trainable);
  frozenModelsRunning += frozen;
  try {
    return stockApply.apply(this, args);
  } finally {
    frozenModelsRunning -= frozen;
  }
};

/** Whether a layer has weights that an optimizer could move, and not only statistics. */
function learns(layer: Layer): boolean {
  if (knownClassOf(layer) === 'FakeQuant') return false;
  if (layer.getClassName() === 'BatchNormalization') return layer.weights.length > 2;
  return layer.weights.length > 0;
}

/** Whether a layer is frozen: itself, through its weights, or by a model that is running it. */
export function isFrozen(layer: Layer): boolean {
  return frozenModelsRunning > 0 || !layer.trainable || (learns(layer) && layer.trainableWeights.length === 0);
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
