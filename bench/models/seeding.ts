import * as tf from '@tensorflow/tfjs';

/** Seeded stand-ins for photographs: coarse patches of colour under fine noise, within [-1, 1]. */
export function images(count: number, size: number, seed = 1): tf.Tensor4D {
  return tf.tidy(() => {
    const patches = tf.randomUniform<tf.Rank.R4>([count, 4, 4, 3], -0.7, 0.7, 'float32', seed);
    const noise = tf.randomUniform([count, size, size, 3], -0.3, 0.3, 'float32', -seed);
    return tf.add(tf.image.resizeBilinear(patches, [size, size]), noise);
  });
}

/** The layers that feed a layer. */
export function sourcesOf(layer: tf.layers.Layer): tf.layers.Layer[] {
  return layer.inboundNodes[0].inboundLayers;
}

type Uniform = (shape: number[], min: number, max: number) => tf.Tensor;

function normalization(x: tf.Tensor, uniform: Uniform): tf.Tensor[] {
  const channels = x.shape[3]!;
  const {mean, variance} = tf.moments(tf.reshape(x, [-1, channels]), 0);
  // With half of its units cut off, a deep random net magnifies rounding far more than a trained one does.
  return [uniform([channels], 0.6, 1.2), uniform([channels], 0.5, 1.5), mean, variance];
}

function kernelAndBias(layer: tf.layers.Layer, uniform: Uniform): tf.Tensor[] {
  const [kernel, ...biases] = layer.weights.map(({shape}) => shape as number[]);
  const terms = layer.getClassName() === 'DepthwiseConv2D' ? kernel.slice(0, 2) : kernel.slice(0, -1);
  const limit = Math.sqrt(3 / tf.util.sizeFromShape(terms));
  return [uniform(kernel, -limit, limit), ...biases.map(shape => uniform(shape, -0.1, 0.1))];
}

/** Fills in seeded weights. Each batch normalization gets the statistics of what reaches it from `samples`. */
export function seedWeights(model: tf.LayersModel, samples: tf.Tensor): void {
  let seed = 0;
  const uniform: Uniform = (shape, min, max) => tf.randomUniform(shape, min, max, 'float32', ++seed);
  tf.tidy(() => {
    const [input, ...layers] = model.layers;
    const values = new Map([[input, samples]]);
    for (const layer of layers) {
      const inputs = sourcesOf(layer).map(source => values.get(source)!);
      const value = tf.tidy(() => {
        if (layer.getClassName() === 'BatchNormalization') layer.setWeights(normalization(inputs[0], uniform));
        else if (layer.weights.length > 0) layer.setWeights(kernelAndBias(layer, uniform));
        return layer.apply(inputs.length === 1 ? inputs[0] : inputs) as tf.Tensor;
      });
      values.set(layer, value);
    }
  });
}
