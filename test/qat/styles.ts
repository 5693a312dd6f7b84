// Small nets in the styles of well-known ones.
import * as tf from '@tensorflow/tfjs';
import {chain, seeded} from './models.js';

const {layers} = tf;
const act = activation => layers.activation({activation});

function netOf(body) {
  const inputs = tf.input({shape: [8, 8, 3]});
  return tf.model({inputs, outputs: body(inputs, seeded())});
}

function excite(x, {conv}, inner, gate) {
  const channels = x.shape[3];
  const pooled = chain(x, layers.globalAveragePooling2d({}), layers.reshape({targetShape: [1, 1, channels]}));
  const gains = chain(
    pooled,
    conv({filters: 4, kernelSize: 1, activation: inner}),
    conv({filters: channels, kernelSize: 1, activation: gate}),
  );
  return layers.multiply().apply([x, gains]);
}

function invertedResiduals(activate, inner, gate) {
  return netOf((x, make) => {
    const {conv, depthwise, dense, norm} = make;
    const stem = activate(chain(x, conv({filters: 8, kernelSize: 3, strides: 2}), norm()));
    const wide = activate(chain(stem, conv({filters: 16, kernelSize: 1}), norm()));
    const filtered = activate(chain(wide, depthwise({kernelSize: 3}), norm()));
    const narrow = chain(excite(filtered, make, inner, gate), conv({filters: 8, kernelSize: 1}), norm());
    const top = activate(chain([stem, narrow], layers.add(), conv({filters: 12, kernelSize: 1}), norm()));
    return chain(top, layers.globalAveragePooling2d({}), layers.dropout({rate: 0.1}), dense({units: 4}));
  });
}

export const STYLES = {
  MobileNetV3: () =>
    invertedResiduals(x => layers.multiply().apply([x, act('hardSigmoid').apply(x)]), 'relu', 'hardSigmoid'),
  EfficientNet: () => invertedResiduals(x => act('swish').apply(x), 'swish', 'sigmoid'),
  'U-Net': () =>
    netOf((x, {conv, norm, transposed}) => {
      const block = y => chain(y, conv({filters: 6, kernelSize: 3}), norm(), layers.reLU());
      const pool = y => layers.maxPooling2d({poolSize: 2}).apply(y);
      const first = block(x);
      const second = block(pool(first));
      const bottom = conv({filters: 8, kernelSize: 3, dilationRate: 2, activation: 'relu'}).apply(pool(second));
      const up = chain(bottom, transposed({filters: 4, kernelSize: 3, strides: 2, padding: 'same'}), norm());
      const third = block(layers.concatenate().apply([layers.reLU().apply(up), second]));
      const last = block(layers.concatenate().apply([layers.upSampling2d({}).apply(third), first]));
      return conv({filters: 1, kernelSize: 1, activation: 'sigmoid'}).apply(last);
    }),
  YOLO: () =>
    netOf((x, {conv, norm}) => {
      const block = (y, args) => chain(y, conv({filters: 6, kernelSize: 3, ...args}), norm(), layers.leakyReLU());
      const fine = block(x, {});
      const padded = layers.zeroPadding2d({padding: 1}).apply(fine);
      const down = block(padded, {strides: 2, padding: 'valid'});
      const coarse = layers.add().apply([down, block(block(down, {kernelSize: 1}), {})]);
      const pooled = layers.maxPooling2d({poolSize: 3, strides: 1, padding: 'same'}).apply(coarse);
      const up = layers.upSampling2d({}).apply(block(layers.concatenate().apply([coarse, pooled]), {kernelSize: 1}));
      const heads = [coarse, block(layers.concatenate().apply([up, fine]), {})];
      return heads.map(head => conv({filters: 5, kernelSize: 1}).apply(head));
    }),
  'pre-activation ResNet': () =>
    netOf((x, {conv, dense, norm}) => {
      const unit = () => [norm(), layers.reLU(), conv({filters: 6, kernelSize: 3})];
      let sum = conv({filters: 6, kernelSize: 3}).apply(x);
      for (let i = 0; i < 2; i++) sum = layers.add().apply([sum, chain(sum, ...unit(), ...unit())]);
      return chain(sum, norm(), act('swish'), layers.globalAveragePooling2d({}), dense({units: 4}));
    }),
  'a face net with PReLU, and every merge': () =>
    netOf((x, {conv, separable}) => {
      const left = chain(x, conv({filters: 4, kernelSize: 3}), layers.prelu({sharedAxes: [1, 2]}));
      const args = {filters: 4, kernelSize: 3, dilationRate: 2, padding: 'same', activation: 'tanh'};
      const right = separable(args).apply(left);
      const merged = ['maximum', 'minimum', 'average'].map(name => layers[name]().apply([left, right]));
      const smooth = layers.upSampling2d({interpolation: 'bilinear'});
      return chain(merged, layers.concatenate(), smooth, conv({filters: 2, kernelSize: 1}), layers.prelu());
    }),
  'a 1-D net': () => {
    const {conv1d, dense, norm} = seeded();
    const inputs = tf.input({shape: [24, 3]});
    const pooled = chain(
      inputs,
      conv1d({filters: 6, kernelSize: 3, dilationRate: 2, activation: 'tanh'}),
      layers.averagePooling1d({poolSize: 2}),
      norm(),
      conv1d({filters: 6, kernelSize: 3, activation: 'elu'}),
      layers.maxPooling1d({poolSize: 2}),
    );
    const both = [layers.globalMaxPooling1d(), layers.globalAveragePooling1d()].map(pool => pool.apply(pooled));
    return tf.model({inputs, outputs: chain(both, layers.concatenate(), dense({units: 3}))});
  },
};
