// Layers that compute in float, with weights that are quantized.
import * as tf from '@tensorflow/tfjs-core';
import {layers, type LayerVariable} from '@tensorflow/tfjs-layers';
import type {Layer} from './base.js';
import {knownClassOf} from './known_classes.js';
import {registerLayers} from './registry.js';
import {checkWeightBits, roundMatrix, straightThrough} from './weight_rounding.js';

type Config = tf.serialization.ConfigDict;

export interface QuantizedWeightsLayer extends Layer {
  readonly weightBits: number;
}

type QuantizedWeightsClass = (new (config: Config) => QuantizedWeightsLayer) & {className: string};

/** Biases stay float. */
export function isMatrix({shape}: LayerVariable): boolean {
  return shape.length === 2;
}

function withQuantizedMatrices(example: Layer): QuantizedWeightsClass {
  const Stock = example.constructor as new (config: Config) => Layer;
  return class extends Stock implements QuantizedWeightsLayer {
    static className = `Quantized${example.getClassName()}`;
    readonly weightBits: number;

    constructor(config: Config) {
      super(config);
      this.weightBits = checkWeightBits(config);
    }

    /** A recurrent cell reads its weights at every step, so they are rounded once and lent to it for the call. */
    override call(...args: Parameters<Layer['call']>): tf.Tensor | tf.Tensor[] {
      const matrices = this.weights.filter(isMatrix);
      return tf.tidy(() => {
        try {
          for (const matrix of matrices) {
            const rounded = straightThrough(matrix.read(), given => roundMatrix(given, this.weightBits)[0]);
            matrix.read = () => rounded;
          }
          return super.call(...args);
        } finally {
          for (const matrix of matrices) Reflect.deleteProperty(matrix, 'read');
        }
      });
    }

    override getConfig(): Config {
      return {...super.getConfig(), weightBits: this.weightBits};
    }
  };
}

const example = {name: 'example', units: 1, inputDim: 1, outputDim: 1};
const lstm = layers.lstm(example);

const EXAMPLES = [
  layers.embedding(example),
  layers.simpleRNN(example),
  layers.gru(example),
  lstm,
  layers.bidirectional({name: 'example', layer: lstm as Parameters<typeof layers.bidirectional>[0]['layer']}),
  layers.timeDistributed({name: 'example', layer: lstm}),
];

/** By the class name of the stock layer that each stands in for. */
export const QUANTIZED_WEIGHTS = new Map(EXAMPLES.map(each => [each.getClassName(), withQuantizedMatrices(each)]));

registerLayers(...QUANTIZED_WEIGHTS.values());

/** The class name of the stock layer, for one of these. */
export function stockClassOf(layer: Layer): string | undefined {
  return [...QUANTIZED_WEIGHTS].find(([, {className}]) => className === knownClassOf(layer))?.[0];
}

export function hasQuantizedMatrices(layer: Layer): layer is QuantizedWeightsLayer {
  return stockClassOf(layer) !== undefined;
}
