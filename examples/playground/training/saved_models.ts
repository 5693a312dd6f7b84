import * as tf from '@tensorflow/tfjs';
import type {Model} from './evaluate.js';

/** Saved models hold no tensors, so they outlive a change of backend. */
export interface SavedModels {
  float: tf.io.ModelArtifacts;
  int8: tf.io.ModelArtifacts;
}

export async function withLoaded<T>(artifacts: tf.io.ModelArtifacts, use: (model: Model) => Promise<T>): Promise<T> {
  const source = tf.io.fromMemory(artifacts);
  const model = await (artifacts.format === 'graph-model' ? tf.loadGraphModel(source) : tf.loadLayersModel(source));
  return use(model).finally(() => model.dispose());
}
