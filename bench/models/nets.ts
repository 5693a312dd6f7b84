// The architectures. Classifiers end in logits: an int8 softmax over 1000 classes keeps too little to check.
import * as tf from '@tensorflow/tfjs';

type Value = tf.SymbolicTensor;
type Activation = 'linear' | 'relu' | 'relu6' | 'hardSwish';

const {layers} = tf;
// seedWeights() fills the kernels, so no time goes on other random values.
const COMMON = {padding: 'same', kernelInitializer: 'zeros', depthwiseInitializer: 'zeros'} as const;

function apply(layer: tf.layers.Layer, x: Value | Value[]): Value {
  return layer.apply(x) as Value;
}

function channelsOf(x: Value): number {
  return x.shape[3]!;
}

function hardSigmoid(x: Value): Value {
  return apply(layers.activation({activation: 'hardSigmoid'}), x);
}

function activate(x: Value, activation: Activation): Value {
  if (activation === 'hardSwish') return apply(layers.multiply(), [x, hardSigmoid(x)]);
  return activation === 'linear' ? x : apply(layers.activation({activation}), x);
}

function conv(x: Value, filters: number, kernelSize: number, strides: number, activation: Activation): Value {
  const sums = apply(layers.conv2d({...COMMON, filters, kernelSize, strides, useBias: false}), x);
  return activate(apply(layers.batchNormalization(), sums), activation);
}

function depthwise(x: Value, kernelSize: number, strides: number, activation: Activation): Value {
  const sums = apply(layers.depthwiseConv2d({...COMMON, kernelSize, strides, useBias: false}), x);
  return activate(apply(layers.batchNormalization(), sums), activation);
}

function pointwise(x: Value, filters: number, activation: Activation): Value {
  return activate(apply(layers.conv2d({...COMMON, filters, kernelSize: 1}), x), activation);
}

function mean(x: Value): Value {
  return apply(layers.globalAveragePooling2d({}), x);
}

function dense(x: Value, units: number): Value {
  return apply(layers.dense({units, kernelInitializer: 'zeros'}), x);
}

function squeezeAndExcite(x: Value): Value {
  const channels = channelsOf(x);
  const means = apply(layers.reshape({targetShape: [1, 1, channels]}), mean(x));
  const squeezed = pointwise(means, 8 * Math.ceil(channels / 32), 'relu');
  return apply(layers.multiply(), [x, hardSigmoid(pointwise(squeezed, channels, 'linear'))]);
}

type Block = [expanded: number, out: number, window: number, strides: number, activation: Activation, excite?: boolean];

function invertedResidual(x: Value, [expanded, out, window, strides, activation, excite]: Block): Value {
  const wide = expanded === channelsOf(x) ? x : conv(x, expanded, 1, 1, activation);
  const filtered = depthwise(wide, window, strides, activation);
  const narrow = conv(excite ? squeezeAndExcite(filtered) : filtered, out, 1, 1, 'linear');
  return strides === 1 && out === channelsOf(x) ? apply(layers.add(), [x, narrow]) : narrow;
}

/** MobileNet v1 with a quarter of the channels. */
export function mobileNetV1(image: Value): Value {
  let x = conv(image, 8, 3, 2, 'relu6');
  for (const [stage, repeats] of [1, 2, 2, 6, 2].entries()) {
    for (let i = 0; i < repeats; i++)
      x = conv(depthwise(x, 3, stage > 0 && i === 0 ? 2 : 1, 'relu6'), 16 << stage, 1, 1, 'relu6');
  }
  return dense(mean(x), 10);
}

export function mobileNetV2(image: Value): Value {
  const stages = [
    [1, 16, 1, 1],
    [6, 24, 2, 2],
    [6, 32, 3, 2],
    [6, 64, 4, 2],
    [6, 96, 3, 1],
    [6, 160, 3, 2],
    [6, 320, 1, 1],
  ];
  let x = conv(image, 32, 3, 2, 'relu6');
  for (const [expansion, out, repeats, strides] of stages) {
    for (let i = 0; i < repeats; i++)
      x = invertedResidual(x, [expansion * channelsOf(x), out, 3, i === 0 ? strides : 1, 'relu6']);
  }
  return dense(mean(conv(x, 1280, 1, 1, 'relu6')), 1000);
}

/** The blocks of MobileNetV3-Small, with tfjs's hard sigmoid, whose slope is a fifth. */
export function mobileNetV3(image: Value): Value {
  const blocks: Block[] = [
    [16, 16, 3, 2, 'relu', true],
    [72, 24, 3, 2, 'relu'],
    [88, 24, 3, 1, 'relu'],
    [96, 40, 5, 2, 'hardSwish', true],
    [240, 40, 5, 1, 'hardSwish', true],
    [240, 40, 5, 1, 'hardSwish', true],
    [120, 48, 5, 1, 'hardSwish', true],
    [144, 48, 5, 1, 'hardSwish', true],
    [288, 96, 5, 2, 'hardSwish', true],
    [576, 96, 5, 1, 'hardSwish', true],
    [576, 96, 5, 1, 'hardSwish', true],
  ];
  const body = blocks.reduce(invertedResidual, conv(image, 16, 3, 2, 'hardSwish'));
  const features = mean(conv(body, 576, 1, 1, 'hardSwish'));
  return dense(activate(dense(features, 1024), 'hardSwish'), 1000);
}

export function resNet18(image: Value): Value {
  let x = apply(layers.maxPooling2d({poolSize: 3, strides: 2, padding: 'same'}), conv(image, 64, 7, 2, 'relu'));
  for (const channels of [64, 64, 128, 128, 256, 256, 512, 512]) {
    const strides = channels === channelsOf(x) ? 1 : 2;
    const branch = conv(conv(x, channels, 3, strides, 'relu'), channels, 3, 1, 'linear');
    const shortcut = strides === 1 ? x : conv(x, channels, 1, strides, 'linear');
    x = activate(apply(layers.add(), [shortcut, branch]), 'relu');
  }
  return dense(mean(x), 1000);
}

/** Four levels of 16 to 128 channels, and two logits for each pixel. */
export function uNet(image: Value): Value {
  const twice = (x: Value, channels: number): Value => conv(conv(x, channels, 3, 1, 'relu'), channels, 3, 1, 'relu');
  const level = (x: Value, channels: number): Value => {
    const skip = twice(x, channels);
    if (channels === 128) return skip;
    const below = level(apply(layers.maxPooling2d({poolSize: 2}), skip), 2 * channels);
    return twice(apply(layers.concatenate(), [skip, apply(layers.upSampling2d({size: [2, 2]}), below)]), channels);
  };
  return pointwise(level(image, 16), 2, 'linear');
}
