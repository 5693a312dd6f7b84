import * as tf from '@tensorflow/tfjs';

const {layers} = tf;

/** MobileNet v1's channels and strides, block by block. */
const BLOCKS = [
  [64, 1],
  [128, 2],
  [128, 1],
  [256, 2],
  [256, 1],
  [512, 2],
  ...new Array<number[]>(5).fill([512, 1]),
  [1024, 2],
  [1024, 1],
];

/** An untrained MobileNet v1 for 96x96 images, with `width` times the channels. */
export function mobileNet(width: number): tf.LayersModel {
  const common = {
    padding: 'same',
    useBias: false,
    kernelInitializer: 'heUniform',
    depthwiseInitializer: 'heUniform',
  } as const;
  const convolutions = [
    layers.conv2d({...common, inputShape: [96, 96, 3], filters: 32 * width, kernelSize: 3, strides: 2}),
    ...BLOCKS.flatMap(([channels, strides]) => [
      layers.depthwiseConv2d({...common, kernelSize: 3, strides}),
      layers.conv2d({...common, filters: channels * width, kernelSize: 1}),
    ]),
  ];
  const body = convolutions.flatMap(layer => [
    layer,
    layers.batchNormalization(),
    layers.activation({activation: 'relu6'}),
  ]);
  return tf.sequential({
    layers: [...body, layers.globalAveragePooling2d({}), layers.dense({units: 10, activation: 'softmax'})],
  });
}

/** A small convolutional classifier of 28x28 images. */
export function digitNet(): tf.LayersModel {
  return tf.sequential({
    layers: [
      layers.conv2d({inputShape: [28, 28, 1], filters: 8, kernelSize: 3, activation: 'relu'}),
      layers.maxPooling2d({poolSize: 2}),
      layers.conv2d({filters: 16, kernelSize: 3, activation: 'relu'}),
      layers.maxPooling2d({poolSize: 2}),
      layers.flatten(),
      layers.dense({units: 10, activation: 'softmax'}),
    ],
  });
}

/** A dense classifier of the same images. */
export function denseNet(): tf.LayersModel {
  return tf.sequential({
    layers: [
      layers.flatten({inputShape: [28, 28, 1]}),
      layers.dense({units: 128, activation: 'relu'}),
      layers.dense({units: 10, activation: 'softmax'}),
    ],
  });
}
