import {expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import '../../src/entries/root.js';
import {ACTIVATIONS} from '../../src/import/activations.js';
import {translateLayer} from '../../src/import/layers/translate_layer.js';
import {toGraphModel} from '../../src/model/artifacts.js';
import {FLOAT} from '../../src/model/node.js';
import {cleanUpEachTest, noise} from '../qat/helpers.js';
import {Builder} from '../suite/graphs/builder.js';

cleanUpEachTest();

const IMAGE = [2, 5, 6, 3];
const {layers} = tf;
const BIASED = {filters: 4, kernelSize: 3, biasInitializer: 'randomNormal', activation: 'tanh'};

const CASES: [name: string, make: () => tf.layers.Layer, shape?: number[], inputs?: number][] = [
  ...[...ACTIVATIONS.keys()].map(activation => [activation, () => layers.activation({activation})]),
  ['ReLU with a maximum', () => layers.reLU({maxValue: 1.5})],
  ['LeakyReLU', () => layers.leakyReLU({alpha: 0.125})],
  ['ELU', () => layers.elu()],
  ['ThresholdedReLU', () => layers.thresholdedReLU({theta: 0.5})],
  ['PReLU', () => layers.prelu({alphaInitializer: 'randomNormal'})],
  ['PReLU, shared down the rows', () => layers.prelu({alphaInitializer: 'randomNormal', sharedAxes: [1]})],
  ['PReLU, shared along the columns', () => layers.prelu({alphaInitializer: 'randomNormal', sharedAxes: [2]})],
  ['Rescaling', () => layers.rescaling({scale: 0.3, offset: -1})],
  [
    'Cropping2D',
    () =>
      layers.cropping2D({
        cropping: [
          [1, 0],
          [2, 1],
        ],
      }),
  ],
  [
    'ZeroPadding2D',
    () =>
      layers.zeroPadding2d({
        padding: [
          [1, 0],
          [2, 3],
        ],
      }),
  ],
  ['UpSampling2D', () => layers.upSampling2d({size: [2, 3]})],
  ['bilinear UpSampling2D', () => layers.upSampling2d({size: [2, 2], interpolation: 'bilinear'})],
  ['MaxPooling1D', () => layers.maxPooling1d({poolSize: 3, strides: 2, padding: 'same'}), [2, 7, 3]],
  ['AveragePooling2D', () => layers.averagePooling2d({poolSize: [2, 3], strides: [1, 2]})],
  ['GlobalMaxPooling2D', () => layers.globalMaxPooling2d({})],
  ['GlobalAveragePooling1D', () => layers.globalAveragePooling1d(), [2, 7, 3]],
  ['Permute', () => layers.permute({dims: [3, 1, 2]})],
  ['Reshape', () => layers.reshape({targetShape: [10, null]})],
  ['RepeatVector', () => layers.repeatVector({n: 3}), [2, 4]],
  ['Dense', () => layers.dense({...BIASED, units: 3}), [2, 4]],
  ['Dense on an image', () => layers.dense({units: 3, useBias: false})],
  ['Conv1D', () => layers.conv1d({...BIASED, dilationRate: 2}), [2, 7, 3]],
  ['Conv2D', () => layers.conv2d({...BIASED, strides: [2, 1], padding: 'same'})],
  ['DepthwiseConv2D', () => layers.depthwiseConv2d({...BIASED, depthMultiplier: 2, dilationRate: 2})],
  ['SeparableConv2D', () => layers.separableConv2d({...BIASED, depthMultiplier: 2, dilationRate: 2})],
  ['Conv2DTranspose', () => layers.conv2dTranspose({...BIASED, strides: [2, 4]})],
  ...['add', 'multiply', 'maximum', 'minimum', 'average', 'concatenate'].map(name => [name, layers[name], IMAGE, 3]),
];

test.each(CASES.map(([name, make, shape = IMAGE, count = 1]) => [name, make, shape, count]))(
  '%s, in TensorFlow ops, gives the bits of the layer',
  (name, make, shape, count) => {
    const layer = make();
    const inputs = Array.from({length: count}, (_, i) => noise(shape, i + 1, 3));
    const expected = layer.apply(count > 1 ? inputs : inputs[0]);

    const b = new Builder(0);
    const {graph} = b;
    for (let i = 0; i < count; i++) b.inputs.push({name: graph.add('Placeholder', [], {dtype: FLOAT}), shape});
    const weights = layer.getWeights().map(weight => graph.floats(weight.dataSync(), weight.shape));
    const inputShapes = inputs.map(() => [null, ...shape.slice(1)]);
    const description = {className: layer.getClassName(), config: layer.getConfig(), inputShapes};
    const names = b.inputs.map(({name}) => name);
    const actual = toGraphModel(b.finish(translateLayer(graph, description, names, weights))).predict(inputs);
    expect(actual.shape).toEqual(expected.shape);
    // That one is a convolution, which adds in another order.
    expect(actual.sub(expected).abs().max().dataSync()[0]).toBeLessThanOrEqual(name === 'Dense on an image' ? 2e-6 : 0);
  },
);
