import * as tf from '@tensorflow/tfjs';
import type {Model} from './evaluate.js';

/** Saved models hold no tensors, so they outlive a change of backend. */
export interface SavedModels {
  float: tf.io.ModelArtifacts;
  int8: tf.io.ModelArtifacts;
}

export async function saveToMemory(model: Model): Promise<tf.io.ModelArtifacts> {
  let saved!: tf.io.ModelArtifacts;
  await model.save(
    tf.io.withSaveHandler(async artifacts => {
      saved = artifacts;
      return {modelArtifactsInfo: tf.io.getModelArtifactsInfoForJSON(artifacts)};
    }),
  );
  return saved;
}

export function weightBytes(artifacts: tf.io.ModelArtifacts): number {
  return tf.io.getModelArtifactsInfoForJSON(artifacts).weightDataBytes ?? 0;
}

export async function withLoaded<T>(artifacts: tf.io.ModelArtifacts, use: (model: Model) => Promise<T>): Promise<T> {
  const source = tf.io.fromMemory(artifacts);
  const model = await (artifacts.format === 'graph-model' ? tf.loadGraphModel(source) : tf.loadLayersModel(source));
  return use(model).finally(() => model.dispose());
}
