import {afterEach, expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import * as q from '../../src/entries/root.js';
import {assertSameBits, type Draw, forAll} from '../properties/draw.js';
import {randomGraph} from '../suite/graphs/random_graph.js';
import {underLoad} from './load.js';
import {isSame, open, pieces, splitEverything, stress} from './stress.js';

tf.enableProdMode();

const MORE_RUNS = Number(process.env.MORE_RUNS ?? 1);

afterEach(() => q.setThreadCount(1));

test('random programs keep their bits at any count, under load', async () => {
  const tensors = tf.memory().numTensors;
  for (let round = 0; round < MORE_RUNS; round++) {
    const {threads, wrong, byWorkers} = await underLoad(() => stress(150 * round, 150, [2, 3, 7], 6));
    expect({threads, wrong}).toEqual({threads: [2, 3, 7], wrong: []});
    expect(byWorkers).toBeGreaterThan(0);
  }
  expect(tf.memory().numTensors).toBe(tensors);
});

test('a model outlives the others, and any change of the count', async () => {
  const [kept, ...others] = [3, 4, 5, 6].map(seed => open(randomGraph(seed, 'convolution', 3)));
  const expected = kept.run();
  for (const count of [2, 4, 1, 3]) {
    await q.setThreadCount(count);
    for (const other of others) other.run();
    expect(isSame(kept.run(), expected)).toBe(true);
    others.pop()?.dispose();
    expect(isSame(kept.run(), expected)).toBe(true);
  }
  kept.dispose();
});

function contraction(draw: Draw, name: string, lhsShape: number[], rhsShape: number[], options?: object) {
  const rhs = draw.integers(rhsShape, 8);
  const rhsQuantization = draw.quantization(rhsShape, draw.pick(-1, rhsShape.length - 1), q.QINT8);
  const rest = options ? [options] : [];
  if (name.endsWith('Hybrid')) {
    const lhs = draw.between(lhsShape, -4, 5);
    return () => q[name](lhs, rhs, rhsQuantization, ...rest);
  }
  const lhs = draw.integers(lhsShape, 8);
  const lhsQuantization = draw.quantization(lhsShape, -1, q.QINT8);
  const output = draw.quantization(rhsShape, -1);
  return () => q[name](lhs, rhs, lhsQuantization, rhsQuantization, output, ...rest);
}

function dot(draw: Draw, name: string) {
  const depth = draw.int(200, 400);
  return contraction(
    draw,
    name,
    [draw.pick(1, draw.int(2, 30), draw.int(250, 310)), depth],
    [depth, draw.int(200, 300)],
  );
}

function convolution(draw: Draw, name: string) {
  const groups = draw.pick(1, 1, 2);
  const kernel = [5, 5, draw.int(9, 14), draw.int(20, 40) * groups];
  const shape = [draw.int(1, 2), draw.int(1, 14), draw.int(1, 14), kernel[2] * groups];
  const options = {strides: [draw.int(1, 2), draw.int(1, 2)], pad: 'same', featureGroupCount: groups};
  return contraction(draw, name, shape, kernel, options);
}

function dilation(draw: Draw) {
  const channels = draw.pick(1, 3, draw.int(2, 40));
  const inputs = [
    draw.floats([draw.int(1, 2), draw.int(1, 70), draw.int(1, 40), channels]),
    draw.floats([draw.int(4, 7), 5, channels]),
  ];
  const [strides, rates] = [0, 1].map(() => [draw.int(1, 3), draw.int(1, 2)]);
  const forward = (x, filter) => q.dilation2d(x, filter, strides, 'same', rates);
  return () => [forward(...inputs), ...tf.grads(forward)(inputs)];
}

test.each([
  ['uniformQuantizedDot', dot],
  ['uniformQuantizedDotHybrid', dot],
  ['uniformQuantizedConvolution', convolution],
  ['uniformQuantizedConvolutionHybrid', convolution],
  ['dilation2d', dilation],
])('%s gives the bits of the loops when it is split', async (name, drawCall) => {
  await q.setThreadCount(3);
  const restore = splitEverything();
  const {offered} = pieces;
  try {
    forAll(25 * MORE_RUNS, draw => {
      const call = drawCall(draw, name);
      const [loops, threaded] = [false, true].map(enabled => {
        tf.env().set('QUANT_OPS_SIMD', enabled);
        return [call()].flat();
      });
      loops.forEach((expected, i) => assertSameBits(threaded[i], expected));
    });
  } finally {
    restore();
  }
  expect(pieces.offered).toBeGreaterThan(offered);
});
