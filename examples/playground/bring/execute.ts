import * as tf from '@tensorflow/tfjs';
import {messageOf} from './files.js';

/** An input's or an output's values on the host. */
export interface HostValues {
  values: tf.TypedArray;
  shape: number[];
  dtype: tf.DataType;
}

async function execute(model: tf.GraphModel, inputs: tf.Tensor[]): Promise<tf.Tensor[]> {
  try {
    return [model.execute(inputs)].flat();
  } catch (error) {
    if (!messageOf(error).includes('executeAsync')) throw error;
    return [await model.executeAsync(inputs)].flat();
  }
}

/** A whole call: from values on the host to values on the host. */
export async function callModel(model: tf.GraphModel, sample: HostValues[]): Promise<HostValues[]> {
  const inputs = sample.map(({values, shape, dtype}) => tf.tensor(values, shape, dtype));
  const outputs = await execute(model, inputs);
  const values = await Promise.all(outputs.map(output => output.data()));
  const weights = new Set(Object.values(model.weights).flat());
  tf.dispose([inputs, outputs.filter(output => !weights.has(output))]);
  return outputs.map(({shape, dtype}, i) => ({values: values[i], shape, dtype}));
}
