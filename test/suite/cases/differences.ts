// Where this package departs from TensorFlow on purpose. The answers follow from the arithmetic.
import * as q from '../../../src/entries/root.js';
import type {Case} from '../case.js';
import {example, INT32, INT8} from '../example.js';

const [MIN, MAX] = [-(2 ** 31), 2 ** 31 - 1];
const SUBNORMAL = 2 ** -140;
const TINY_STEPS = {...INT32, scales: 2 ** -20};
const add = (lhs, rhs, output = INT32) => q.uniformQuantizedAdd(lhs, rhs, INT32, INT32, output);

// prettier-ignore
export const differenceCases: Case[] = [
  example('Add saturates its sum', () => add([2 ** 30, MIN, 5], [2 ** 30, -(2 ** 30), 6]), [MAX, MIN, 11]),
  example('Add saturates with its zero point', () => add([MAX - 127], [0], {...INT32, zeroPoints: 999}), [MAX]),
  example('Add saturates a requantized operand', () => add([4096, -4096, 1], [0], TINY_STEPS), [MAX, MIN, 2 ** 20]),
  example('Add saturates what float32 rounds to 2^31', () => add([MAX, MAX - 63], [0]), [MAX, MAX]),
  example('Add saturates to a narrower range', () => add([2 ** 30, MIN], [2 ** 30, MIN], INT8), [127, -128]),
  example('Requantize saturates', () => q.uniformRequantize([MAX, 2 ** 20, MIN], INT32, {...INT8, scales: 2 ** -20}), [127, 127, -128]),
  example('Requantize writes qint32', () => q.uniformRequantize([1000, -3, 4096], INT32, TINY_STEPS), [1000 * 2 ** 20, -3 * 2 ** 20, MAX]),
  example('Dequantize keeps the sign of the largest qint32', () => q.uniformDequantize([MAX, MIN], INT32), [2 ** 31, MIN]),
  example('Quantize saturates', () => q.uniformQuantize([Infinity, 3e38, 3e9, -3e9, -Infinity], {...INT8, zeroPoints: -5}), [127, 127, 127, -128, -128]),
  example('Quantize saturates to qint32', () => q.uniformQuantize([Infinity, 2 ** 31, -3e9], INT32), [MAX, MAX, MIN]),
  example('Quantize maps NaN to minVal', () => q.uniformQuantize([NaN, 1], {...INT8, minVal: -127, zeroPoints: 9}), [-127, 10]),
  example('Dot saturates', () => q.uniformQuantizedDot([[127]], [[127, -127, 1]], INT8, INT8, TINY_STEPS), [[MAX, MIN, 127 * 2 ** 20]]),
  example('Convolution saturates', () => q.uniformQuantizedConvolution([[[127]]], [[[127, -127]]], INT8, INT8, TINY_STEPS), [[[MAX, MIN]]]),
  ...[NaN, Infinity, -Infinity].flatMap(bad => [
    example(
      `${bad} makes its row of DotHybrid NaN`,
      () => q.uniformQuantizedDotHybrid([[1, bad], [0, 255]], [[1, 0], [2, 0]], INT8),
      [[NaN, NaN], [510, 0]],
    ),
    example(
      `${bad} makes its image of ConvolutionHybrid NaN`,
      () => q.uniformQuantizedConvolutionHybrid([[[1], [bad]], [[0], [255]]], [[[2]]], INT8),
      [[[NaN], [NaN]], [[0], [510]]],
    ),
  ]),
  ...[
    example('a shuffle keeps subnormals', () => q.depthToSpace([[[[SUBNORMAL, 0, 0, 1]]]], 2), [[[[SUBNORMAL], [0]], [[0], [1]]]]),
    example('dilation keeps subnormals', () => q.dilation2d([[[SUBNORMAL], [0]]], [[[0], [0]]], 1, 'valid'), [[[SUBNORMAL]]]),
    // GPUs may flush them.
  ].map((each): Case => ({...each, appliesTo: ({precision}) => precision === 'host'})),
];
