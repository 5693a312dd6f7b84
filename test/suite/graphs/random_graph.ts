import * as tf from '@tensorflow/tfjs';
import {toArtifacts} from '../../../src/model/artifacts.js';
import {fuse, lower} from '../../../src/model/pipeline.js';
import {Builder, sizeOf} from './builder.js';
import {floatLayer, INTEGER_LAYERS} from './layers.js';

/** Layers are applied to no image larger than this. */
const LARGEST_IMAGE = 3000;

/** A model in both of its forms, with inputs for it. */
export function bothForms(b: Builder, outputs: string[], batch: number) {
  const model = b.finish(...outputs);
  lower(model.graph);
  const unfused = toArtifacts(model);
  fuse(model.graph);
  const inputs = b.inputs.map(({shape}) => ({shape: [batch, ...shape], values: b.list(batch * sizeOf(shape), -2, 3)}));
  return {unfused, fused: toArtifacts(model), inputs};
}

/** With a `layer`, the graph is that one alone. A `scale` multiplies the largest side and count of channels. */
export function randomGraph(seed: number, layer?: keyof typeof INTEGER_LAYERS, scale = 1) {
  const b = new Builder(seed);
  const shape = [b.int(1, 12 * scale), b.int(1, 12 * scale), b.pick(1, 3, 8, 16, b.int(2, 20 * scale))];
  let last = b.input(shape);
  if (b.pick(0, 0, 1)) b.input(shape);
  for (let count = layer ? 1 : b.int(3, 10); count > 0; count--) {
    const small = b.images.filter(image => sizeOf(image.shape) <= LARGEST_IMAGE * scale ** 3);
    const source = small.includes(last) && b.pick(1, 1, 1, 0) ? last : b.pick(...small);
    last = (INTEGER_LAYERS[layer] ?? b.pick(floatLayer, ...Object.values(INTEGER_LAYERS)))(b, source);
  }
  const others = Array.from({length: layer ? 0 : b.int(0, 2)}, () => b.pick(...b.images));
  return bothForms(
    b,
    [last, ...others].map(({ref}) => ref),
    b.pick(1, 1, 2, 3),
  );
}

/** The shapes and values of a model's outputs, on the active backend. */
export async function outputsOf(artifacts: tf.io.ModelArtifacts, inputs: {shape: number[]; values: number[]}[]) {
  const model = tf.loadGraphModelSync(artifacts);
  const results = tf.tidy(() => [model.predict(inputs.map(({shape, values}) => tf.tensor(values, shape)))].flat());
  try {
    return await Promise.all(results.map(async result => ({shape: result.shape, values: [...(await result.data())]})));
  } finally {
    tf.dispose(results);
    model.dispose();
  }
}
