import './support/no_base64.js';
import {expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import {calibrate, quantizeModel, toInt8Model} from '../src/entries/root.js';
import {SIMD} from './suite/target.js';
import {describeInNode} from './support/in_node.js';

describeInNode({...SIMD, name: 'without atob and btoa', only: '^converted: converted_v1|^training: the frozen'});

test('toInt8Model writes text and binary attributes that run', async () => {
  expect([typeof atob, typeof btoa]).toEqual(['undefined', 'undefined']);
  const float = tf.sequential({
    layers: [
      tf.layers.conv2d({
        inputShape: [4, 4, 2],
        filters: 3,
        kernelSize: 2,
        kernelInitializer: tf.initializers.heNormal({seed: 1}),
      }),
      tf.layers.layerNormalization(),
    ],
  });
  const x = tf.randomNormal([2, 4, 4, 2], 0, 1, 'float32', 2);
  const model = quantizeModel(float);
  await calibrate(model, x);
  const int8 = await toInt8Model(model, {fuse: false});
  const ops = int8.artifacts.modelTopology.node.map(({op}) => op);
  expect(ops).toEqual(expect.arrayContaining(['UniformQuantizedConvolution', 'QuantOpsLayer']));
  // The outputs are of size 1, so a misread layout would be off by about that.
  expect(int8.predict(x).sub(model.predict(x)).abs().mean().dataSync()[0]).toBeLessThan(0.01);
});
