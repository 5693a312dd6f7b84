// How an error bound is met, and what it is held against.
import {expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import {noise, opsOf, relativeError} from '../qat/helpers.js';
import {saved} from '../qat/models.js';
import {onWasm, quantized, stepsOf} from './helpers.js';
import {around, IMAGE, Net, SAME, SPELLINGS} from './models.js';

const warnings = onWasm();

const samples = (count = 12, seed = 1) => noise([count, ...IMAGE], seed);
const listOf = (model, x) => [model.predict(x)].flat();
const errorsOf = (model, source, x = samples(8, 9)) =>
  listOf(source, x).map((expected, i) => relativeError(listOf(model, x)[i], expected));
const plain = () => around((net, x) => net.conv('middle', x, [3, 3, 32, 32], 'Relu6'));
const concat = (net: Net, parts: string[], axis = -1) =>
  net.graph.add('ConcatV2', [...parts, net.graph.ints([axis], [])], {N: parts.length});

function trunk() {
  const net = new Net(3);
  const x = net.conv('first', net.placeholder('image', [null, ...IMAGE]), [3, 3, 8, 32], 'Relu');
  return {net, x: net.conv('second', x, [3, 3, 32, 32], 'Relu')};
}

test('a bound that plain int8 meets changes nothing', async () => {
  const source = plain();
  const [free, bound] = [
    await quantized(source, {data: samples()}),
    await quantized(source, {data: samples(), maxError: 0.2}),
  ];
  expect(bound.model.artifacts).toEqual(free.model.artifacts);
  expect(free.report.layers.map(({weightBits, inputBits}) => [weightBits, inputBits])).toEqual([
    [8, 8],
    [8, 8],
    [8, 8],
  ]);
});

test('each tighter bound costs more bits and no float layer, and the weights are saved at their width', async () => {
  const source = plain();
  let earlier = 0;
  for (const maxError of [0.01, 0.003, 0.001, 0.0003]) {
    const {model, report, rows} = await quantized(source, {data: samples(), maxError});
    expect(opsOf(model).sort()).toEqual(['Identity', 'Placeholder', 'QuantOpsProgram']);
    const [error] = errorsOf(tf.loadGraphModelSync(await saved(model)), source);
    expect([error < 1.1 * maxError, error > maxError / 4]).toEqual([true, true]);
    const bits = 2304 * rows.first.weightBits + 9216 * (rows.middle.weightBits + rows.last.weightBits);
    expect(model.artifacts.weightData.byteLength - bits / 8).toBeLessThan(1000);
    expect(report.bytes.after).toBeGreaterThan(earlier);
    earlier = report.bytes.after;
  }
});

test.each(Object.keys(SPELLINGS))('%s stays in the program when it is wide', async name => {
  const source = around(SPELLINGS[name][0]);
  const {model} = await quantized(source, {data: samples(), maxError: 0.002});
  expect(opsOf(model).sort()).toEqual(['Identity', 'Placeholder', 'QuantOpsProgram']);
  expect(errorsOf(model, source)[0]).toBeLessThan(0.003);
});

test('a bound adds to weightBits', async () => {
  const {report} = await quantized(plain(), {data: samples(), maxError: 0.08, weightBits: 3});
  for (const {weightBits} of report.layers) expect([weightBits > 3, weightBits < 8]).toEqual([true, true]);
});

test('bits that the bound does not need are headroom', async () => {
  const source = around((net, x) => net.conv('middle', x, [3, 3, 32, 32], 'Relu'));
  const {model} = await quantized(source, {data: samples(), maxError: 0.005});
  expect(errorsOf(model, source, samples(8, 9).mul(3))[0]).toBeLessThan(0.006);
});

test('a tiny channel behind a ReLU6 keeps its precision, and the others their limit', async () => {
  const sizes = Array.from({length: 32}, (_, channel) => (channel % 8 ? 4 : 0.004));
  const source = around((net, x) => {
    const y = net.op('Relu6', net.op('Mul', net.conv('a', x, [1, 1, 32, 32]), net.graph.floats(sizes)));
    const filtered = net.graph.add('DepthwiseConv2dNative', [y, net.weights([3, 3, 32, 1], 9)], SAME);
    return net.op('RealDiv', filtered, net.graph.floats(sizes));
  });
  const {model} = await quantized(source, {data: samples(), maxError: 0.002});
  expect(opsOf(model).sort()).toEqual(['Identity', 'Placeholder', 'QuantOpsProgram']);
  expect(errorsOf(model, source)[0]).toBeLessThan(0.003);
});

test('a layer goes back to float only where no bits are enough', async () => {
  // The last layer takes off the 3,000 that the one before it adds.
  const {net, x} = trunk();
  const raised = net.op('Relu', net.op('AddV2', net.conv('raising', x, [1, 1, 32, 32]), 3000));
  const kernel = net.list(32 * 32, -1, 1).map((value, i, all) => (i % 64 < 32 ? value : -all[i - 32]));
  const source = net.load(net.graph.add('Conv2D', [raised, net.graph.floats(kernel, [1, 1, 32, 32])], SAME));
  const {model, rows} = await quantized(source, {data: samples(), maxError: 0.01});
  expect(errorsOf(model, source)[0]).toBeLessThan(0.012);
  expect([rows.first.mode, rows.raising.floatReason]).toEqual(['integer', 'it went back to float to meet maxError']);
});

test('each output has its own bound, and one with none is left alone', async () => {
  const {net, x} = trunk();
  const source = net.load(...['a', 'b', 'c'].map(name => net.conv(name, x, [3, 3, 32, 32])));
  const {model, rows} = await quantized(source, {data: samples(), maxError: {out0: 0.0005, out1: 0.003}});
  const [a, b, c] = errorsOf(model, source);
  expect([a < 0.0006, b < 0.0035, c > b]).toEqual([true, true, true]);
  expect([rows.a.weightBits > rows.b.weightBits, rows.c.weightBits]).toEqual([true, 8]);
});

const PIXELS = [320, 320, 320, 320, 1, 1, 1, 1];

/** Each gives one output of [..., 8], with four boxes in pixels and then four scores. */
const DETECTORS: Record<string, (net: Net, x: string) => string> = {
  'a concatenation'(net, x) {
    const boxes = net.op('AddV2', net.conv('boxes', x, [3, 3, 32, 4]), 160);
    return net.op('Reshape', concat(net, [boxes, net.op('Sigmoid', net.conv('scores', x, [3, 3, 32, 4]))]), [-1, 8]);
  },
  'one layer with a scale for each channel'(net, x) {
    const shifted = net.op('AddV2', net.conv('head', x, [3, 3, 32, 8]), net.graph.floats([9, 9, 9, 9, -3, -3, -3, -3]));
    return net.op('Reshape', net.op('Mul', net.op('Sigmoid', shifted), net.graph.floats(PIXELS)), [-1, 8]);
  },
};

test.each(Object.keys(DETECTORS))('boxes do not hide the scores in %s', async name => {
  const {net, x} = trunk();
  const source = net.load(DETECTORS[name](net, x));
  const scoresOf = model => model.predict(samples(8, 9)).slice([0, 4]);
  const free = await quantized(source, {data: samples()});
  expect(relativeError(free.model.predict(samples(8, 9)), source.predict(samples(8, 9)))).toBeLessThan(0.002);
  expect(relativeError(scoresOf(free.model), scoresOf(source))).toBeGreaterThan(0.005);
  const {model, report} = await quantized(source, {data: samples(), maxError: 0.002});
  expect(relativeError(scoresOf(model), scoresOf(source))).toBeLessThan(0.003);
  expect([report.outputs[0].judgedOn, warnings]).toEqual([name === 'a concatenation' ? 'parts' : undefined, []]);
});

test('an output after a choice is judged on what the choice is made from', async () => {
  const net = new Net(3);
  const x = net.conv('first', net.placeholder('image', [1, ...IMAGE]), [3, 3, 8, 32], 'Relu');
  const scores = net.op('Reshape', net.op('Sigmoid', net.conv('scores', x, [3, 3, 32, 4])), [-1]);
  const boxes = net.op('Reshape', net.conv('boxes', x, [3, 3, 32, 16]), [-1, 4]);
  const best = `${net.graph.add('TopKV2', [scores, net.graph.ints([100], [])], {sorted: true})}:1`;
  const source = net.load(net.op('GatherV2', boxes, best, net.graph.ints([0], [])));
  const {model, report} = await quantized(source, {data: samples(), maxError: 0.05});
  expect(errorsOf(model, source, samples(1, 9))[0]).toBeGreaterThan(0.3);
  expect(report.outputs).toEqual([{name: 'out0', error: expect.closeTo(0.015, 1), judgedOn: 'before a choice'}]);
  expect(stepsOf(model)).toContain('product');
  expect(model.outputNodes).toEqual(['out0']);
});

test('where a list carries values to a choice, they are judged before the list', async () => {
  const net = new Net(3);
  const {graph} = net;
  const x = net.conv('first', net.placeholder('image', [1, ...IMAGE]), [3, 3, 8, 32], 'Relu');
  const rows = net.op('Reshape', net.conv('rows', x, [3, 3, 32, 32]), [-1, 32]);
  const best = net.op('ArgMax', net.op('Reshape', net.conv('scores', x, [3, 3, 32, 1]), [-1]), graph.ints([0], []));
  const type = {element_dtype: {type: 'DT_FLOAT'}};
  const list = graph.add('TensorListFromTensor', [rows, graph.ints([32])], type);
  const source = net.load(graph.add('TensorListGetItem', [list, best, graph.ints([32])], type));
  const {report} = await quantized(source, {data: samples()});
  expect(report.outputs).toEqual([{name: 'out0', error: expect.closeTo(0.02, 1), judgedOn: 'before a choice'}]);
});

test('what an ArgMax picks a place from is held closer than the bound', async () => {
  const net = new Net(3);
  const x = net.conv('first', net.placeholder('image', [1, ...IMAGE]), [3, 3, 8, 32], 'Relu');
  const heat = net.op('Reshape', net.conv('heat', x, [3, 3, 32, 32]), [-1, 32]);
  const places = net.op('ArgMax', heat, net.graph.ints([0], []));
  const source = net.load(net.graph.add('Cast', [places], {DstT: {type: 'DT_FLOAT'}}));
  const {report} = await quantized(source, {data: samples(), maxError: 0.05});
  expect(report.outputs[0].error).toBeLessThan(0.05 ** 2);
  expect(report.layers.map(({mode}) => mode)).toEqual(['integer', 'hybrid']);
});
