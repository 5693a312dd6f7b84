import {batchNorm, onesLike, reshape, type serialization, type Tensor, tidy, zerosLike} from '@tensorflow/tfjs-core';
import {layers, type LayerVariable} from '@tensorflow/tfjs-layers';
import {type Layer, onlyTensor} from './base.js';
import {isFrozen} from './freezing.js';
import {knownClassOf} from './known_classes.js';
import {registerLayers} from './registry.js';

type Config = serialization.ConfigDict;

interface StockLayer extends Layer {
  axis: number;
  epsilon: number;
  gamma?: LayerVariable;
  beta?: LayerVariable;
  movingMean: LayerVariable;
  movingVariance: LayerVariable;
}

const Stock = layers.batchNormalization({name: 'example'}).constructor as new (config: Config) => StockLayer;

/**
 * As in Keras, and unlike in tfjs, a frozen batch normalization uses its moving statistics and leaves
 * them alone. It is saved under the stock name with a mark, and a config without that gives the stock layer.
 */
class BatchNormalization extends Stock {
  static className = 'BatchNormalization';

  static fromConfig(layerClass: new (config: Config) => Layer, config: Config): Layer {
    return layerClass === BatchNormalization && !config.freezes ? new Stock(config) : new layerClass(config);
  }

  override call(inputs: Tensor | Tensor[], kwargs: {training?: boolean}): Tensor | Tensor[] {
    if (!kwargs.training || !isFrozen(this)) return super.call(inputs, kwargs);
    return tidy(() => {
      const x = onlyTensor(inputs);
      const axis = (this.axis + x.rank) % x.rank;
      const shape = x.shape.map((size, i) => (i === axis ? size : 1));
      const read = (weight: LayerVariable): Tensor =>
        axis === x.rank - 1 ? weight.read() : reshape(weight.read(), shape);
      const mean = read(this.movingMean);
      // tfjs cannot record this op for a gradient without a scale and an offset.
      const scale = this.gamma ? read(this.gamma) : onesLike(mean);
      const offset = this.beta ? read(this.beta) : zerosLike(mean);
      return batchNorm(x, mean, read(this.movingVariance), offset, scale, this.epsilon);
    });
  }

  override getConfig(): Config {
    return {...super.getConfig(), freezes: true};
  }
}

registerLayers(BatchNormalization);

/** Gives a stock batch normalization of a quantized model the behaviour above. Other layers stay as they are. */
export function makeFreezable(layer: Layer): void {
  if (layer.constructor === Stock && knownClassOf(layer)) Object.setPrototypeOf(layer, BatchNormalization.prototype);
}
