// Freezing a model flags the trainable weights of its own layers and nothing else. A range or a moving mean would
// never learn of it, so each nested model says whether it is frozen while it runs.
import {type layers, LayersModel} from '@tensorflow/tfjs-layers';

let frozenModelsRunning = 0;

const stockApply = LayersModel.prototype.apply;
LayersModel.prototype.apply = function (this: LayersModel, ...args: Parameters<layers.Layer['apply']>) {
  const frozen = Number(!this.trainable);
  frozenModelsRunning += frozen;
  try {
    return stockApply.apply(this, args);
  } finally {
    frozenModelsRunning -= frozen;
  }
};

export function isInFrozenModel(): boolean {
  return frozenModelsRunning > 0;
}
