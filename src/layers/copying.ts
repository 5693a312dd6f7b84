// What a copy of a layer is made from.
import type {serialization} from '@tensorflow/tfjs-core';
import type {LayerVariable} from '@tensorflow/tfjs-layers';
import type {Layer} from './base.js';
import {mendedConfig} from './quantized_kernels.js';

/** In the order of their making. `layer.weights` changes its order as weights are frozen. */
export function weightsOf(layer: Layer): LayerVariable[] {
  return [...layer.weights].sort((a, b) => a.id - b.id);
}

/** The config of a layer that takes its input from another. */
export function innerConfig(layer: Layer): serialization.ConfigDict {
  const config = {...mendedConfig(layer)};
  delete config.batchInputShape;
  return config;
}
