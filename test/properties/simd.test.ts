import {test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import * as q from '../../src/entries/root.js';
import {assertSameBits, type Draw, forAll} from './draw.js';

type Call = () => tf.Tensor | tf.Tensor[];

const anyAxis = (draw: Draw, shape: number[]) => draw.int(-1, shape.length - 1);

function fakeQuant(draw: Draw, kind: string): Call {
  const shape = draw.shape();
  const extent = kind === 'VarsPerChannel' ? shape.slice(-1) : [];
  const [low, high] = draw.pick([-3, 3], [-3, 3], [0, 0], [1, 9], [-9, -1]);
  const middle = (low + high) / 2;
  const range = kind === 'Args' ? [] : [draw.between(extent, low, middle), draw.between(extent, middle, high)];
  const inputs = [draw.floats(shape), ...range];
  const rest = [...(kind === 'Args' ? [low - 0.3, high] : []), draw.int(2, 16), draw.pick(false, true)];
  const forward = (...tensors) => q[`fakeQuantWithMinMax${kind}`](...tensors, ...rest);
  // Small integers add up exactly, so the order of the sums into min and max cannot show.
  const dy = draw.integers(shape, 8).toFloat();
  return () => [forward(...inputs), ...tf.grads(forward)(inputs, dy)];
}

function morphology(draw: Draw, name: string): Call {
  const [flat, integer] = [draw.pick(false, true), draw.pick(false, false, true)];
  const side = draw.pick(9, 9, 50);
  const shape = [draw.int(1, 2), draw.int(1, side), draw.int(1, side), draw.int(1, 9)];
  const taps = [draw.int(1, flat ? 15 : 4), draw.int(1, flat ? 15 : 4), shape[3]];
  const fill = (extent: number[]) => (integer ? draw.integers(extent) : draw.floats(extent));
  const x = draw.pick(false, false, true) ? draw.integers(shape, 2).cast(integer ? 'int32' : 'float32') : fill(shape);
  const filter = flat ? tf.fill(taps, draw.pick(0, 0, 3), x.dtype) : fill(taps);
  const [strides, rates] = [0, 1].map(() => [draw.pick(1, 1, 2, 3), draw.pick(1, 1, 2, 3)]);
  const fits = [0, 1].every(axis => (taps[axis] - 1) * rates[axis] < shape[axis + 1]);
  const pad = fits ? draw.pick('same', 'valid') : 'same';
  const forward = (x, filter) => q[name](x, filter, strides, pad, rates);
  return () => [forward(x, filter), ...(integer ? [] : tf.grads(forward)([x, filter]))];
}

function contraction(draw: Draw, name: string, lhsShape: number[], rhsShape: number[], ...options: object[]): Call {
  const last = rhsShape.length - 1;
  const operand = (shape: number[], axis: number) => {
    const unsigned = draw.pick(false, false, true);
    return [draw.integers(shape, 8, unsigned ? 128 : 0), draw.quantization(shape, axis, unsigned ? q.QUINT8 : q.QINT8)];
  };
  const [rhs, rhsQuantization] = operand(rhsShape, draw.pick(-1, last));
  if (name.endsWith('Hybrid')) {
    const lhs = draw.between(lhsShape, draw.pick(-4, 0, 1), 5, draw.pick(0, 0, 0.01));
    return () => q[name](lhs, rhs, rhsQuantization, ...options);
  }
  const [lhs, lhsQuantization] = operand(lhsShape, -1);
  const output = draw.quantization(rhsShape, draw.pick(-1, last));
  return () => q[name](lhs, rhs, lhsQuantization, rhsQuantization, output, ...options);
}

function dot(draw: Draw, name: string): Call {
  const [rows, depth, columns] = draw
    .pick([9, 20, 20], [9, 20, 20], [150, 90, 90], [5, 3000, 20])
    .map(max => draw.int(1, max));
  return contraction(draw, name, [rows, depth], [depth, columns]);
}

function convolution(draw: Draw, name: string): Call {
  const axes = Array(draw.pick(2, 2, 1)).fill(0);
  const groups = draw.pick(1, 1, 2, draw.int(3, 10));
  const batchGroups = groups === 1 ? draw.pick(1, 1, 2) : 1;
  const [inputs, outputs] = groups > 2 ? [1, draw.pick(1, 1, 2)] : [draw.int(1, 6), draw.int(1, 10)];
  const side = draw.pick(9, 9, 40);
  const lhsShape = [draw.int(1, 2) * batchGroups, ...axes.map(() => draw.int(5, side)), inputs * groups];
  const rhsShape = [...axes.map(() => draw.int(1, 3)), inputs, outputs * groups * batchGroups];
  const [strides, lhsDilation, rhsDilation] = [0, 1, 2].map(() => axes.map(() => draw.pick(1, 1, 2)));
  const explicit = axes.map(() => [draw.int(0, 4), draw.int(0, 4)]);
  const pad = draw.pick<unknown>('same', 'valid', explicit);
  const options = {strides, pad, lhsDilation, rhsDilation, featureGroupCount: groups, batchGroupCount: batchGroups};
  return contraction(draw, name, lhsShape, rhsShape, options);
}

function elementwise(draw: Draw, name: string): Call {
  const shape = draw.shape();
  const axis = anyAxis(draw, shape);
  const x = name === 'uniformQuantize' ? draw.floats(shape) : draw.integers(shape);
  const quantization = draw.quantization(shape, axis);
  const bounds = name.endsWith('ClipByValue') ? [0, 1].map(() => draw.integers(quantization.scales.shape)) : [];
  const source = name === 'uniformRequantize' ? [draw.quantization(shape, draw.pick(-1, axis))] : [];
  return () => q[name](x, ...bounds, ...source, quantization);
}

function add(draw: Draw): Call {
  const full = draw.shape();
  const [lhs, rhs] = [0, 1].map(() => draw.integers(full.map(extent => draw.pick(extent, extent, extent, 1))));
  const shape = tf.broadcast_util.assertAndGetBroadcastShape(lhs.shape, rhs.shape);
  const axis = anyAxis(draw, shape);
  const quantizations = [lhs.shape, rhs.shape, shape].map(each => draw.quantization(each, draw.pick(-1, axis)));
  return () => q.uniformQuantizedAdd(lhs, rhs, ...quantizations);
}

function shuffle(draw: Draw, name: string): Call {
  const block = draw.int(2, 3);
  const x = draw.floats([draw.int(1, 2), ...[3, 12, 3].map(max => draw.int(1, max) * block * block)]);
  const format = draw.pick('NHWC', 'NCHW');
  return () => q[name](x, block, format);
}

const CALLS: Record<string, (draw: Draw, name: string) => Call> = {
  fakeQuantWithMinMaxArgs: draw => fakeQuant(draw, 'Args'),
  fakeQuantWithMinMaxVars: draw => fakeQuant(draw, 'Vars'),
  fakeQuantWithMinMaxVarsPerChannel: draw => fakeQuant(draw, 'VarsPerChannel'),
  uniformQuantize: elementwise,
  uniformDequantize: elementwise,
  uniformRequantize: elementwise,
  uniformQuantizedClipByValue: elementwise,
  uniformQuantizedAdd: add,
  uniformQuantizedDot: dot,
  uniformQuantizedDotHybrid: dot,
  uniformQuantizedConvolution: convolution,
  uniformQuantizedConvolutionHybrid: convolution,
  dilation2d: morphology,
  erosion2d: morphology,
  spaceToDepth: shuffle,
  depthToSpace: shuffle,
};

test.each(Object.keys(CALLS))('%s gives the same bits with SIMD as with the loops', name => {
  forAll(100, draw => {
    const call = CALLS[name](draw, name);
    const [loops, simd] = [false, true].map(enabled => {
      tf.env().set('QUANT_OPS_SIMD', enabled);
      return [call()].flat();
    });
    loops.forEach((expected, i) => assertSameBits(simd[i], expected));
  });
});

test('so does a dot whose zero points make its sums leave int32', () => {
  const [lhs, rhs, output] = [9040, -26439, 0].map(zeroPoints => ({...q.QINT8, scales: 1, zeroPoints}));
  const [loops, simd] = [false, true].map(enabled => {
    tf.env().set('QUANT_OPS_SIMD', enabled);
    return q.uniformQuantizedDot(tf.ones([2, 256], 'int32'), tf.ones([256, 3], 'int32'), lhs, rhs, {
      ...output,
      ...q.QINT32,
    });
  });
  assertSameBits(simd, loops);
});
