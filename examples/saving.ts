import * as tf from '@tensorflow/tfjs';

export async function saveToMemory(model: tf.LayersModel | tf.GraphModel): Promise<tf.io.ModelArtifacts> {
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
