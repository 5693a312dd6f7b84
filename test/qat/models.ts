import * as tf from '@tensorflow/tfjs';

const {layers} = tf;

/** Makes layers with seeded weights, so that every run trains the same models. */
export function seeded() {
  let seed = 0;
  const start = () => tf.initializers.heNormal({seed: ++seed});
  return {
    dense: args => layers.dense({kernelInitializer: start(), ...args}),
    conv1d: args => layers.conv1d({kernelInitializer: start(), ...args}),
    conv: args => layers.conv2d({kernelInitializer: start(), padding: 'same', ...args}),
    depthwise: args => layers.depthwiseConv2d({depthwiseInitializer: start(), padding: 'same', ...args}),
    separable: args => layers.separableConv2d({depthwiseInitializer: start(), pointwiseInitializer: start(), ...args}),
    transposed: args => layers.conv2dTranspose({kernelInitializer: start(), ...args}),
    norm: (args = {}) => layers.batchNormalization({momentum: 0.8, ...args}),
  };
}

export function chain(x, ...steps) {
  return steps.reduce((value, layer) => layer.apply(value), x);
}

export function denseNet(side: number) {
  const {dense} = seeded();
  return tf.sequential({
    layers: [
      layers.flatten({inputShape: [side, side, 1]}),
      dense({units: 32, activation: 'relu', name: 'hidden'}),
      dense({units: 10, activation: 'softmax', name: 'classes'}),
    ],
  });
}

export function normalizedNet(side: number) {
  const {conv, dense, norm} = seeded();
  return tf.sequential({
    layers: [
      conv({inputShape: [side, side, 1], filters: 6, kernelSize: 3, useBias: false, name: 'first'}),
      norm(),
      layers.reLU(),
      layers.maxPooling2d({poolSize: 2}),
      conv({filters: 8, kernelSize: 3, strides: 2, name: 'second'}),
      norm(),
      layers.activation({activation: 'relu6'}),
      layers.flatten(),
      dense({units: 10, activation: 'softmax', name: 'classes'}),
    ],
  });
}

export function residualNet(side: number) {
  const {conv, dense, depthwise, norm} = seeded();
  const input = tf.input({shape: [side, side, 1]});
  const stem = chain(input, conv({filters: 8, kernelSize: 3, strides: 2}), norm(), layers.reLU());
  const branch = chain(
    stem,
    depthwise({kernelSize: 3}),
    norm(),
    layers.reLU({maxValue: 6}),
    conv({filters: 8, kernelSize: 1}),
    norm(),
  );
  const head = [layers.add(), layers.reLU(), layers.averagePooling2d({poolSize: 2}), layers.flatten()];
  return tf.model({inputs: input, outputs: chain([stem, branch], ...head, dense({units: 10, activation: 'softmax'}))});
}

export async function saved(model: tf.LayersModel | tf.GraphModel): Promise<tf.io.ModelArtifacts> {
  let artifacts;
  await model.save(tf.io.withSaveHandler(async given => ((artifacts = given), {modelArtifactsInfo: undefined})));
  // Through JSON, as every real destination takes it.
  return {...JSON.parse(JSON.stringify(artifacts)), weightData: artifacts.weightData};
}
