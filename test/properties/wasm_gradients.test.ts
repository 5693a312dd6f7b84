import {expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import {inputGradient} from '../../kernels/stock/gradients/convolution_gradients.js';
import {scatteredInputGradient} from '../../kernels/stock/gradients/scattered_gradient.js';
import '../../src/entries/wasm.js';
import {registerDilatedGradients} from '../../kernels/stock/gradients/dilated.js';

tf.enableProdMode();
// Not the layers entry, which would replace the loops too.
registerDilatedGradients();

const pair = (min: number, max: number) => fc.tuple(fc.integer({min, max}), fc.integer({min, max}));
const whole = (shape, seed) => tf.randomUniformInt(shape, -4, 5, seed).toFloat();

test("convolutions on wasm and their gradients are those of the cpu backend's loops, and leak nothing", async () => {
  const settings = fc.record({
    op: fc.constantFrom('conv2d', 'depthwiseConv2d'),
    window: pair(1, 5),
    extra: pair(1, 7),
    steps: pair(1, 4),
    isDilated: fc.boolean(),
    depths: pair(1, 9),
    batch: fc.integer({min: 1, max: 3}),
    pad: fc.oneof(
      fc.constantFrom('same', 'valid'),
      fc.tuple(pair(0, 5), pair(0, 5)).map(amounts => [[0, 0], ...amounts, [0, 0]]),
    ),
  });
  const property = fc.asyncProperty(settings, async ({op, window, extra, steps, isDilated, depths, batch, pad}) => {
    const [strides, rates] = isDilated ? [[1, 1], steps] : [steps, [1, 1]];
    const sizes = window.map((taps, axis) => (taps - 1) * rates[axis] + extra[axis]);
    const results = [];
    for (const backend of ['cpu', 'wasm']) {
      await tf.setBackend(backend);
      const held = tf.backend().numDataIds();
      tf.tidy(() => {
        const operands = [whole([batch, ...sizes, depths[0]], 1), whole([...window, ...depths], 2)];
        const convolve = (x, filter) => tf[op](x, filter, strides, pad, 'NHWC', rates);
        const gradients = tf.grads(convolve)(operands, whole(convolve(...operands).shape, 3));
        results.push(
          [convolve(...operands), ...gradients].map(each => [
            each.shape,
            Array.from(each.dataSync(), value => value + 0),
          ]),
        );
      });
      expect(tf.backend().numDataIds()).toBe(held);
    }
    expect(results[1]).toEqual(results[0]);
  });
  await fc.assert(property, {seed: 1, numRuns: 200});
});

test("both ways to a large input gradient give the cpu backend's values", async () => {
  const settings = fc.tuple(pair(1, 5), pair(0, 6), pair(1, 4), pair(1, 9), fc.constantFrom('same', 'valid'));
  const property = fc.asyncProperty(settings, async ([window, extra, strides, depths, pad]) => {
    const shape = [2, window[0] + extra[0], window[1] + extra[1], depths[0]];
    const geometry = tf.backend_util.computeConv2DInfo(shape, [...window, ...depths], strides, 1, pad);
    const valuesBy = gradient =>
      tf.tidy(() => {
        const dx = gradient(whole(geometry.outShape, 1), whole(geometry.filterShape, 2), geometry);
        return [dx.shape, Array.from(dx.dataSync(), value => value + 0)];
      });
    await tf.setBackend('cpu');
    const expected = valuesBy((dy, filter) => tf.conv2dTranspose(dy, filter, shape, strides, pad));
    await tf.setBackend('wasm');
    expect([inputGradient, scatteredInputGradient].map(valuesBy)).toEqual([expected, expected]);
  });
  await fc.assert(property, {seed: 1, numRuns: 200});
});

test("Tile on wasm gives the cpu backend's values", async () => {
  const axes = fc.array(pair(0, 4), {maxLength: 5});
  const property = fc.asyncProperty(axes, fc.constantFrom('float32', 'int32', 'bool'), async (sizes, dtype) => {
    const results = [];
    for (const backend of ['cpu', 'wasm']) {
      await tf.setBackend(backend);
      tf.tidy(() => {
        const shape = sizes.map(([size]) => size);
        const values = Array.from({length: tf.util.sizeFromShape(shape)}, (_, i) => i % 7);
        const tiled = tf.tensor(values, shape, dtype).tile(sizes.map(([, times]) => times));
        results.push([tiled.shape, tiled.dtype, [...tiled.dataSync()]]);
      });
    }
    expect(results[1]).toEqual(results[0]);
  });
  await fc.assert(property, {seed: 1, numRuns: 300});
});

test("a gather on wasm gives the cpu backend's values and errors, and leaks nothing", async () => {
  const settings = fc.record({
    shape: fc.array(fc.integer({min: 1, max: 6}), {minLength: 1, maxLength: 4}),
    picks: fc.array(fc.integer({min: 0, max: 3}), {maxLength: 2}),
    turn: fc.integer({min: -4, max: 3}),
    dtype: fc.constantFrom('float32', 'int32'),
    beyond: fc.constantFrom(0, 0, 0, 1),
  });
  const property = fc.asyncProperty(settings, async ({shape, picks, turn, dtype, beyond}) => {
    const axis = turn % shape.length;
    const counting = (sizes, most) => Array.from({length: tf.util.sizeFromShape(sizes)}, (_, i) => (5 * i + 3) % most);
    // Made here, so that wasm has to move it in.
    await tf.setBackend('cpu');
    const x = tf.tensor(counting(shape, 1009), shape, dtype);
    const results = [];
    for (const backend of ['cpu', 'wasm']) {
      await tf.setBackend(backend);
      const before = tf.memory().numTensors;
      try {
        tf.tidy(() => {
          const gathered = x.gather(tf.tensor(counting(picks, shape.at(axis) + beyond), picks, 'int32'), axis);
          results.push([gathered.shape, gathered.dtype, [...gathered.dataSync()]]);
        });
      } catch (error) {
        results.push(error.message);
      }
      expect(tf.memory().numTensors).toBe(before);
    }
    x.dispose();
    expect(results[1]).toEqual(results[0]);
  });
  await fc.assert(property, {seed: 1, numRuns: 400});
});
