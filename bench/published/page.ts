// Times a quantized model beside its float source, on a GPU backend.
import * as tf from '@tensorflow/tfjs';
import '@tensorflow/tfjs-backend-webgpu';
import 'tfjs-quant-ops';
import 'tfjs-quant-ops/webgpu';
import {type Contender, quantile, timeInTurns} from '../turns.js';

async function contenderOf(url: string): Promise<Contender> {
  const model = await tf.loadGraphModel(url);
  const [{shape, dtype}] = model.inputs;
  const sizes = shape!.map(size => Math.max(size, 1));
  const pixels = Array.from(
    {length: tf.util.sizeFromShape(sizes)},
    (_, i) => (i % 251) / (dtype === 'int32' ? 1 : 251),
  );
  const input = dtype === 'int32' ? Int32Array.from(pixels) : Float32Array.from(pixels);
  return {
    name: url,
    async run() {
      const results = tf.tidy(() => [model.predict(tf.tensor(input, sizes))].flat() as tf.Tensor[]);
      await Promise.all(results.map(result => result.data()));
      tf.dispose(results);
    },
  };
}

/** The quantized model's speed, over that of the float one. */
export async function speedOn(backend: string, folder: string): Promise<number> {
  if (!(await tf.setBackend(backend))) throw new Error(`${backend} did not start`);
  const [ours, float] = await timeInTurns([
    await contenderOf(`${folder}/ours/model.json`),
    await contenderOf(`${folder}/float/model.json`),
  ]);
  return quantile(
    float.map((time, round) => time / ours[round]),
    0.5,
  );
}
