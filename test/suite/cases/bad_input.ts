import * as tf from '@tensorflow/tfjs';
import {encodeBase64} from '../../../kernels/shared/base64.js';
import * as q from '../../../src/entries/root.js';
import {assertThrows} from '../assert.js';
import type {Case} from '../case.js';
import {INT32, INT8} from '../example.js';
import {runNode} from '../one_node_model.js';

/** Stands for a tensor of zeros, made on the host when the case runs, so that its values are checked. */
class Zeros {
  constructor(
    readonly shape: number[],
    readonly dtype: tf.DataType,
  ) {}
}
const f = (...shape: number[]) => new Zeros(shape, 'float32');
const i = (...shape: number[]) => new Zeros(shape, 'int32');

function realize(t, value) {
  if (value instanceof Zeros) return t.own(tf.tidy(() => tf.zeros(value.shape, value.dtype)));
  if (value?.constructor !== Object) return value;
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, realize(t, each)]));
}

/** Part of the error's message, then the arguments that cause it. */
type Row = [string, ...unknown[]];

const image = f(1, 4, 4, 4);
const perAxis = (axis: number, count: number) => ({...INT8, axis, scales: Array(count).fill(1)});

const endless: unknown[] = [];
endless.push(endless, endless);

const shuffle: Row[] = [
  ['blockSize must be an integer of at least 2, got 1', image, 1],
  ['blockSize must be an integer of at least 2, got 2.5', image, 2.5],
  ["dataFormat must be 'NHWC' or 'NCHW' or 'NCHW_VECT_C', got 'HWC'", image, 2, 'HWC'],
  ['x must have rank 4, got rank 3', f(4, 4, 4), 2],
  ['x must have rank 5, got rank 4', image, 2, 'NCHW_VECT_C'],
  ['the last axis must have size 4 in NCHW_VECT_C, got 3', f(1, 4, 2, 2, 3), 2, 'NCHW_VECT_C'],
  ['x must have dtype float32 or int32 or bool, got complex64', new Zeros([1, 2, 2, 4], 'complex64'), 2],
  ["x must be a tensor or hold numbers, got 'a'", [[[['a']]]], 2],
  ['x must be a tensor or hold numbers, got null', null, 2],
  ['x is not a valid tensor', [[1, 2], [3]], 2],
  ['x must be a tensor or hold numbers, got [2]', [1, [2]], 2],
  ['x must be nested at most 32 deep', endless, 2],
];

const morphology: Row[] = [
  ['x must have rank 3 or 4, got rank 2', f(4, 4), f(2, 2, 4), 1, 'same'],
  ['x must have dtype float32 or int32, got bool', new Zeros([2, 2, 4], 'bool'), f(2, 2, 4), 1, 'same'],
  ['filter must have rank 3, got rank 2', image, f(2, 2), 1, 'same'],
  ['filter must have dtype float32, got int32', image, i(2, 2, 4), 1, 'same'],
  ['filter must have the depth of x, 4, got 3', image, f(2, 2, 3), 1, 'same'],
  ['filter must have a height and width of at least 1', image, f(0, 2, 4), 1, 'same'],
  ['strides must be an integer of at least 1, got 0', image, f(2, 2, 4), 0, 'same'],
  ['strides must be a number or a list of 2, got [1,1,1]', image, f(2, 2, 4), [1, 1, 1], 'same'],
  ['dilations must be an integer of at least 1, got -1', image, f(2, 2, 4), 1, 'same', [1, -1]],
  ["pad must be 'same' or 'valid', got 'full'", image, f(2, 2, 4), 1, 'full'],
  ['the filter spans 7 positions, but the padded input has only 4', image, f(7, 2, 4), 1, 'valid'],
  ['the limit is 2147483647', image, f(3, 3, 4), 1, 'same', 2 ** 30],
];

const fakeQuant = (min, max): Row[] => [
  ['x must have dtype float32, got int32', i(2), min, max],
  ...[1, 17, 7.5].map((bits): Row => [`numBits must be an integer from 2 to 16, got ${bits}`, f(2), min, max, bits]),
  ['narrowRange must be true or false, got 1', f(2), min, max, 8, 1],
];

/** Every way to get one quantization wrong. `place` puts it among the function's arguments. */
function quantization(name: string, place: (quantization: unknown) => unknown[]): Row[] {
  const changes: [string, object][] = [
    ...[0, -1, NaN, Infinity].map(scales => [`scales must be positive and finite, got ${scales}`, {scales}]),
    ['scales must be a scalar (no axis is set)', {scales: [1, 1]}],
    ['scales must have dtype float32, got int32', {scales: i()}],
    ['zeroPoints must be a scalar', {zeroPoints: [0, 0]}],
    ['zeroPoints must have dtype int32, got float32', {zeroPoints: f()}],
    ['zeroPoints must be a tensor or hold int32 values, got 0.5', {zeroPoints: 0.5}],
    ['axis must be', {axis: 7}],
    ['minVal must be an integer', {minVal: undefined}],
    ['maxVal must be an integer from -128 to 2147483647, got -129', {maxVal: -129}],
  ];
  return [
    [`${name} must be an object`, ...place(undefined)],
    ...changes.map(([detail, change]): Row => [`${name}.${detail}`, ...place({...INT8, ...change})]),
  ];
}

/** What dots and convolutions share. `around` gives the quantizations, from that of rhs. */
function weights(lhs: Zeros, rhs: Zeros, around: (rhsQuantization: unknown) => unknown[]): Row[] {
  const filled = (value: number) => rhs.shape.reduceRight((inner, extent) => Array(extent).fill(inner), value);
  const wrongType = lhs.dtype === 'int32' ? f(...lhs.shape) : i(...lhs.shape);
  return [
    ...quantization('rhsQuantization', each => [lhs, rhs, ...around(each)]),
    [`lhs must have dtype ${lhs.dtype}`, wrongType, rhs, ...around(INT8)],
    ['rhs must have dtype int32, got float32', lhs, f(...rhs.shape), ...around(INT8)],
    ['rhs must hold values in the range [-128, 127], got 128', lhs, filled(128), ...around(INT8)],
    ['rhs must hold values in the range [-127, 127], got -128', lhs, filled(-128), ...around({...INT8, minVal: -127})],
    ['rhsQuantization.minVal and maxVal must lie in [-128, 127] or [0, 255]', lhs, rhs, ...around(INT32)],
    ['rhsQuantization.axis must be -1 (per tensor) or', lhs, rhs, ...around(perAxis(0, rhs.shape[0]))],
  ];
}

function staticOperands(lhs: Zeros, rhs: Zeros): Row[] {
  const stray = lhs.shape.reduceRight((inner, extent) => Array(extent).fill(inner), 300);
  return [
    ...quantization('lhsQuantization', each => [lhs, rhs, each, INT8, INT32]),
    ...quantization('outputQuantization', each => [lhs, rhs, INT8, INT8, each]),
    ['lhs must hold values in the range [-128, 127], got 300', stray, rhs, INT8, INT8, INT32],
    ['lhsQuantization.axis must be -1 (per tensor), got 0', lhs, rhs, perAxis(0, lhs.shape[0]), INT8, INT32],
    ['lhsQuantization.minVal and maxVal must lie in', lhs, rhs, INT32, INT8, INT32],
    ['outputQuantization.axis must be -1 (per tensor) or', lhs, rhs, INT8, INT8, perAxis(0, lhs.shape[0])],
  ];
}

const dot = (lhs: typeof f, ...rest: unknown[]): Row[] => [
  ['lhs must have rank 2, got rank 1', lhs(3), i(3, 2), ...rest],
  ['rhs must have rank 2, got rank 3', lhs(2, 3), i(3, 2, 1), ...rest],
  ['rhs must have 3 rows, one for each column of lhs, got 4', lhs(2, 3), i(4, 2), ...rest],
  ['the output is too large', lhs(40000, 1), i(1, 40000), ...rest],
];

function convolution(lhs: typeof f, ...rest: unknown[]): Row[] {
  const options: [string, object][] = [
    ['strides must be an integer of at least 1, got 0', {strides: 0}],
    ['lhsDilation must be a number or a list of 1', {lhsDilation: [1, 1]}],
    ['rhsDilation must be an integer of at least 1, got 1.5', {rhsDilation: 1.5}],
    ["pad must be 'same', 'valid' or 1 [before, after] pairs, got 'full'", {pad: 'full'}],
    ['pad must be an integer of at least 0, got -1', {pad: [[-1, 0]]}],
    ['the filter spans 10 positions', {rhsDilation: 9}],
    ['the output is too large', {pad: [[0, 2 ** 30]]}],
    ['featureGroupCount must divide the 4 channels of lhs, got 3', {featureGroupCount: 3}],
    ['featureGroupCount must divide the 3 output channels of rhs, got 2', {featureGroupCount: 2}],
    ['batchGroupCount must divide the 2 images of lhs, got 3', {batchGroupCount: 3}],
    ['batchGroupCount must divide the 3 output channels of rhs, got 2', {batchGroupCount: 2}],
    ["dimensionNumbers must be an object, got 'NWC'", {dimensionNumbers: 'NWC'}],
    ["dimensionNumbers must name each of the input's 3 axes once", {dimensionNumbers: {}}],
  ];
  return [
    [
      'lhs must have rank 3 or 4 (1 or 2 spatial dimensions), got rank 5',
      lhs(1, 2, 2, 2, 1),
      i(1, 1, 1, 1, 1),
      ...rest,
    ],
    ['rhs must have rank 3, got rank 4', lhs(2, 5, 4), i(1, 1, 4, 3), ...rest],
    ['rhs must have 4 input channels', lhs(2, 5, 4), i(2, 2, 3), ...rest],
    ['rhs must have a window of at least 1', lhs(2, 5, 4), i(0, 4, 3), ...rest],
    ...options.map(([detail, each]): Row => [detail, lhs(2, 5, 4), i(2, 4, 3), ...rest, each]),
  ];
}

const roundTrip: Row[] = [
  ['x must have dtype float32, got int32', i(2), 0, 1],
  ["options has no 'num_bits'", f(2), 0, 1, {num_bits: 4}],
  ['numBits must be an integer from 1 to 61, got 0', f(2), 0, 1, {numBits: 0}],
  ["roundMode must be 'HALF_TO_EVEN'", f(2), 0, 1, {roundMode: 'UP'}],
  ['axis must be an integer from -1 to 0, got 1', f(2), 0, 1, {axis: 1}],
  ['min must have shape [2]', f(2), 0, 1, {axis: 0, rangeGiven: true}],
  ['min must not exceed max, got 2 and 1', f(2), 2, 1, {rangeGiven: true}],
];

const withType = (x: Zeros): Row[] => [
  ["type must be 'qint8' or", x, 0, 1, 'int8'],
  ["mode must be 'MIN_COMBINED' or", x, 0, 1, 'qint8', {mode: 'scaled'}],
  ["mode 'MIN_FIRST' takes no axis", x, [0, 0], [1, 1], 'qint8', {mode: 'MIN_FIRST', axis: 0}],
  ['max must be a scalar', x, 0, [1, 1], 'qint8'],
];

const ROWS: Record<string, Row[]> = {
  quantizeAndDequantizeV2: roundTrip,
  quantizeAndDequantizeV3: roundTrip,
  quantizeAndDequantizeV4: roundTrip,
  quantizeV2: [
    ...withType(f(2)),
    ["roundMode must be 'HALF_AWAY_FROM_ZERO', got 'HALF_TO_EVEN'", f(2), 0, 1, 'qint8', {roundMode: 'HALF_TO_EVEN'}],
    ['min must not exceed max', f(2), 1, 0, 'qint8'],
  ],
  dequantize: [...withType(i(2)), ['x must have dtype int32, got float32', f(2), 0, 1, 'qint8']],
  spaceToDepth: [
    ...shuffle,
    ['height 5 is not divisible by blockSize 2 (x has shape [1,5,4,3])', f(1, 5, 4, 3), 2],
    ['width 3 is not divisible by blockSize 2', f(1, 4, 4, 3), 2, 'NCHW'],
  ],
  depthToSpace: [...shuffle, ['depth 4 is not divisible by 9', image, 3]],
  dilation2d: morphology,
  erosion2d: morphology,
  fakeQuantWithMinMaxArgs: [
    ...fakeQuant(-1, 1),
    ['min < max, got min 1 and max 1', f(2), 1, 1],
    ['min < max, got min NaN and max 1', f(2), NaN, 1],
  ],
  fakeQuantWithMinMaxVars: [
    ...fakeQuant(-1, 1),
    ['min must be a scalar', f(2), f(2), 1],
    ['max must have dtype float32, got int32', f(2), 0, i()],
  ],
  fakeQuantWithMinMaxVarsPerChannel: [
    ...fakeQuant(f(2), f(2)),
    ['x must have rank 1 or more', f(), f(1), f(1)],
    ['max must have shape [2]', f(3, 2), f(2), f(3)],
  ],
  uniformQuantize: [
    ...quantization('quantization', each => [f(2), each]),
    ['x must have dtype float32, got int32', i(2), INT8],
    ['quantization.scales must have shape [3]', f(2, 3), perAxis(1, 2)],
    ['quantization.zeroPoints must have shape [3]', f(2, 3), {...perAxis(1, 3), zeroPoints: [0, 0]}],
    ['got 0 at index 1', f(2), {...INT8, axis: 0, scales: [1, 0]}],
  ],
  uniformDequantize: [
    ...quantization('quantization', each => [i(2), each]),
    ['x must have dtype int32, got float32', f(2), INT8],
    ['x must be a tensor or hold int32 values, got 1.5', [1.5], INT8],
    ['x must be a tensor or hold int32 values, got 2147483648', Uint32Array.of(1, 2 ** 31), INT8],
  ],
  uniformRequantize: [
    ...quantization('inputQuantization', each => [i(2), each, INT8]),
    ...quantization('outputQuantization', each => [i(2), INT8, each]),
    ['x must have dtype int32, got float32', f(2), INT8, INT8],
    ['axis must be -1 or match inputQuantization.axis 0, got 1', i(2, 2), perAxis(0, 2), perAxis(1, 2)],
  ],
  uniformQuantizedClipByValue: [
    ...quantization('quantization', each => [i(2), 0, 1, each]),
    ['min must have dtype int32, got float32', i(2), f(), 1, INT8],
    ['max must have shape [2]', i(2), 0, i(3), perAxis(0, 2)],
  ],
  uniformQuantizedAdd: [
    ...quantization('lhsQuantization', each => [i(2), i(2), each, INT8, INT8]),
    ...quantization('rhsQuantization', each => [i(2), i(2), INT8, each, INT8]),
    ...quantization('outputQuantization', each => [i(2), i(2), INT8, INT8, each]),
    ['rhs must have dtype int32, got float32', i(2), f(2), INT8, INT8, INT8],
    ['lhs of shape [2,3] and rhs of shape [2] do not broadcast', i(2, 3), i(2), INT8, INT8, INT8],
    ['must match outputQuantization.axis 0', i(2, 2), i(2), INT8, perAxis(0, 2), perAxis(0, 2)],
    ['the output is too large', i(40000, 1), i(40000), INT8, INT8, INT8],
  ],
  uniformQuantizedDotHybrid: [...dot(f, INT8), ...weights(f(2, 3), i(3, 4), each => [each])],
  uniformQuantizedDot: [
    ...dot(i, INT8, INT8, INT32),
    ...weights(i(2, 3), i(3, 4), each => [INT8, each, INT32]),
    ...staticOperands(i(2, 3), i(3, 4)),
  ],
  uniformQuantizedConvolutionHybrid: [...convolution(f, INT8), ...weights(f(2, 5, 4), i(2, 4, 3), each => [each])],
  uniformQuantizedConvolution: [
    ...convolution(i, INT8, INT8, INT32),
    ...weights(i(2, 5, 4), i(2, 4, 3), each => [INT8, each, INT32]),
    ...staticOperands(i(2, 5, 4), i(2, 4, 3)),
  ],
};

const list = (...values: number[]) => ({list: {i: values.map(String)}});
const WINDOW = {
  strides: list(1, 1, 1, 1),
  rates: list(1, 1, 1, 1),
  padding: {s: encodeBase64(tf.util.encodeString('SAME'))},
};
const TRUNCATED = {padding: WINDOW.padding, dimension_numbers: {s: encodeBase64([0x1a, 2, 1])}};

/** Errors that only a graph can cause: the name in the message, part of it, and the node. */
// prettier-ignore
const NODES: [string, string, string, object, Zeros[]][] = [
  ['spaceToDepth', 'blockSize must be an integer of at least 2, got undefined', 'SpaceToDepth', {}, [image]],
  ['dilation2d', 'strides must be [1,height,width,1]', 'Dilation2D', {...WINDOW, strides: list(2, 1, 1, 1)}, [image, f(2, 2, 4)]],
  ['dilation2dBackpropInput', 'dy must have shape [1,4,4,4]', 'Dilation2DBackpropInput', WINDOW, [image, f(2, 2, 4), f(4)]],
  ['dilation2dBackpropFilter', 'dy must have shape [1,4,4,4]', 'Dilation2DBackpropFilter', WINDOW, [image, f(2, 2, 4), f(4)]],
  ['fakeQuantWithMinMaxArgsGradient', 'dy must have shape [2]', 'FakeQuantWithMinMaxArgsGradient', {}, [f(3), f(2)]],
  ['fakeQuantWithMinMaxVarsGradient', 'dy must have dtype float32', 'FakeQuantWithMinMaxVarsGradient', {}, [i(2), f(2), f(), f()]],
  ['uniformQuantizedConvolutionHybrid', 'dimension_numbers is not a valid message', 'UniformQuantizedConvolutionHybrid', TRUNCATED, [image, i(1, 1, 4, 4), f(), i()]],
];

function errorCase(name: string, detail: string, values: unknown[], call: (values) => tf.TensorContainer): Case {
  return {
    name: `${name}: ${detail}`,
    // tfjs cannot make a complex tensor on wasm.
    appliesTo: ({backend}) => backend !== 'wasm' || !detail.includes('complex64'),
    run(t) {
      const realized = values.map(value => realize(t, value));
      assertThrows(() => t.own(call(realized)), name, detail);
    },
  };
}

export const badInputCases: Case[] = [
  ...Object.entries(ROWS).flatMap(([name, rows]) =>
    rows.map(([detail, ...values]) => errorCase(name, detail, values, realized => q[name](...realized))),
  ),
  ...NODES.map(([name, detail, op, attr, inputs]) => errorCase(name, detail, inputs, all => runNode({op, attr}, all))),
];
