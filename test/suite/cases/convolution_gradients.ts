// Stock convolutions with the gradients that this package supplies, against TensorFlow's. Every sum is exact.
import * as tf from '@tensorflow/tfjs';
import fixtures from '../../fixtures/convolution_gradients.json';
import type {Case} from '../case.js';
import {assertOutputs} from '../compare.js';
import {tensorOf} from '../tensors.js';

export const convolutionGradientCases = fixtures.map(
  ({kind, strides, dilations, pad, outputShape, inputs, outputs}, i): Case => ({
    name: `${kind} ${i}, strides ${strides}, dilations ${dilations}, ${pad}`,
    appliesTo: ({flags}) => !flags.WEBGL_FORCE_F16_TEXTURES,
    run(t) {
      const [x, filter, dy] = t.own(inputs.map(tensorOf));
      const {value, grads} = tf.valueAndGrads((image, kernel) =>
        outputShape
          ? tf[kind](image, kernel, outputShape, strides, pad)
          : tf[kind](image, kernel, strides, pad, 'NHWC', dilations),
      )([x, filter], dy);
      // The stock depthwise shader on WebGL leaves 1e-15 in a sum of nothing.
      return assertOutputs(t, [t.own(value).round(), ...grads], outputs);
    },
  }),
);
