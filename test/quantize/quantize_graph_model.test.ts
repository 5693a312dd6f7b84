import {expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import {join} from 'node:path';
import {fileSystem} from '../../src/entries/node.js';
import {quantizationReport, quantizeGraphModel} from '../../src/entries/root.js';
import {bytesOf} from '../../src/model/weights.js';
import {noise, opsOf, relativeError} from '../qat/helpers.js';
import {saved} from '../qat/models.js';
import {ROOT} from '../support/site.js';
import {onWasm, quantized, stepsOf} from './helpers.js';
import {around, IMAGE, Net, SAME} from './models.js';

const warnings = onWasm();

const plain = () => around((net, x) => net.conv('block/middle', x, [3, 3, 32, 32], 'Relu'));
const samples = (count = 12, seed = 1) => noise([count, ...IMAGE], seed);
const errorOf = (model, source, x = samples(4, 9)) => relativeError(model.predict(x), source.predict(x));

/** One layer adds 300 to every channel and the next takes it off, which leaves the signal few levels. */
function delicate() {
  return around((net, x) => {
    let y = net.conv('sturdy', net.conv('early', x, [3, 3, 32, 32], 'Relu'), [3, 3, 32, 32], 'Relu');
    y = net.op('Sub', net.op('Abs', net.op('AddV2', net.conv('delicate', y, [1, 1, 32, 32]), 300)), 300);
    return y;
  });
}

test('the result replaces its source, saves in a third of the bytes, and leaves the source alone', async () => {
  const source = plain();
  const [before, x] = [JSON.stringify(source.artifacts), samples(2, 5)];
  const expected = source.predict(x).arraySync();
  const {model, report} = await quantized(source, {data: samples()});
  expect([model.inputs, model.inputNodes, model.outputNodes]).toEqual([
    source.inputs,
    source.inputNodes,
    source.outputNodes,
  ]);
  expect([JSON.stringify(source.artifacts), source.predict(x).arraySync()]).toEqual([before, expected]);
  const reloaded = tf.loadGraphModelSync(await saved(model));
  expect(reloaded.execute({in0: x}, 'out0').arraySync()).toEqual(model.predict(x).arraySync());
  expect(report).toMatchObject({method: 'calibrated', samples: {calibrated: 9, keptOut: 3}, warnings: []});
  expect(report.bytes.after / report.bytes.before).toBeLessThan(1 / 3);
  expect(report.outputs[0].error / errorOf(model, source)).toBeCloseTo(1, 0);
  for (const {error} of report.layers) expect(Math.log10(error)).toBeCloseTo(-2.2, 0);
  await expect(quantizationReport(reloaded)).rejects.toThrow('A report is not saved');
});

test('every form of data gives the same model, and a stream is read once', async () => {
  const [source, all] = [plain(), samples(8)];
  const batches = tf.split(all, [3, 1, 4]);
  async function* stream() {
    yield* batches;
  }
  const dataset = tf.data
    .array(all.arraySync().map(sample => ({xs: {image: sample}})))
    .map(({xs}) => ({xs: tf.tensor(xs.image)}))
    .batch(3);
  const expected = (await quantizeGraphModel(source, {data: all})).predict(all).arraySync();
  for (const data of [batches, stream(), {in0: all}, {image: all}, {xs: all}, dataset])
    expect((await quantizeGraphModel(source, {data})).predict(all).arraySync()).toEqual(expected);
});

test('maxError widens the layers that cost most, and without it a warning names the option', async () => {
  const source = delicate();
  const loose = await quantized(source, {data: samples()});
  expect(errorOf(loose.model, source)).toBeGreaterThan(0.2);
  expect(warnings).toEqual([expect.stringMatching(/^quantizeGraphModel: .*'out0' by .*Set maxError/)]);
  const stages = new Set();
  const {model, rows, report} = await quantized(source, {
    data: samples(),
    maxError: 0.04,
    onProgress: ({stage}) => stages.add(stage),
  });
  expect(report.outputs[0].error).toBeLessThanOrEqual(0.04);
  expect(errorOf(model, source)).toBeLessThan(0.05);
  expect(report.layers.filter(({mode}) => mode === 'float')).toEqual([]);
  expect([rows.early.weightBits, rows.early.inputBits]).toEqual([8, 8]);
  expect(opsOf(model).sort()).toEqual(['Identity', 'Placeholder', 'QuantOpsProgram']);
  expect([...stages]).toEqual(['calibrating', 'measuring', 'ranking', 'searching']);
  expect(warnings).toHaveLength(1);
});

test('a bound of 0 gives the source back', async () => {
  const source = delicate();
  const {model, report} = await quantized(source, {data: samples(), maxError: 0});
  expect(errorOf(model, source)).toBe(0);
  expect(report.layers.map(({floatReason}) => floatReason)).toEqual(
    report.layers.map(() => 'it went back to float to meet maxError'),
  );
});

test('ranges are set by least error, not by one stray value', async () => {
  const source = plain();
  const data = samples(160).bufferSync();
  data.set(14, 0, 3, 3, 3);
  const {model} = await quantized(source, {data: data.toTensor()});
  const [{grid}] = model.artifacts.modelTopology.node.find(({attr}) => attr.program).attr.program.json.steps;
  expect((grid.max - grid.zeroPoint) * grid.scale).toBeLessThan(13);
});

test('channels of very different ranges are evened out', async () => {
  const gains = Array.from({length: 32}, (_, channel) => (channel % 8 ? 1 : 25));
  const source = around((net, x) => {
    const {graph} = net;
    const wide = net.op('Relu', net.op('Mul', net.conv('a', x, [1, 1, 32, 32]), graph.floats(gains)));
    const filtered = graph.add('DepthwiseConv2dNative', [wide, net.weights([3, 3, 32, 1], 9)], SAME);
    return net.op('RealDiv', filtered, graph.floats(gains));
  });
  // With one range for all channels, the error is 0.09.
  expect(errorOf((await quantized(source, {data: samples()})).model, source)).toBeLessThan(0.035);
});

test('biases make up for the shift that rounded weights cause', async () => {
  const net = new Net(4);
  const source = net.load(net.fused('dense', '_FusedMatMul', net.placeholder('x', [null, 400]), [400, 200]));
  const [data, x] = [1, 2].map(seed => noise([64, 400], seed, 0.1).add(1));
  const [corrected, uncorrected] = [
    await quantized(source, {data, weightBits: 4}),
    await quantized(source, {weightBits: 4}),
  ];
  expect(errorOf(corrected.model, source, x)).toBeLessThan(errorOf(uncorrected.model, source, x) / 4);
});

test.each([true, false])('weightBits packs the weights; with data: %s', async hasData => {
  const net = new Net(3);
  const hidden = net.fused('first', '_FusedMatMul', net.placeholder('x', [null, 512]), [512, 512], 'Relu');
  const source = net.load(net.fused('second', '_FusedMatMul', hidden, [512, 512]));
  const data = hasData ? noise([8, 512]) : undefined;
  for (const weightBits of [8, 4, 2]) {
    const {bytes} = (await quantized(source, {data, weightBits})).report;
    expect(bytes.after / bytes.before - weightBits / 32).toBeLessThan(0.01);
  }
});

test('with no data, weights are integers where that pays, and other large weights shrink too', async () => {
  const net = new Net(3);
  const ids = net.placeholder('ids', [null, 4], {type: 'DT_INT32'});
  const rows = net.op('GatherV2', net.floats([500, 64]), ids, net.graph.ints([0], []));
  const wide = net.fused('wide', '_FusedMatMul', net.op('Reshape', rows, [-1, 256]), [256, 256], 'Relu');
  const anchors = net.floats([300, 4]);
  const boxes = net.op(
    'Add',
    net.op('Reshape', net.fused('narrow', '_FusedMatMul', wide, [256, 4]), [-1, 1, 4]),
    anchors,
  );
  const source = net.load(boxes);
  const {model, report, rows: layers} = await quantized(source);
  expect([report.method, layers.wide.mode, layers.narrow.floatReason]).toEqual([
    'weights',
    'hybrid',
    expect.stringMatching('cost more'),
  ]);
  expect(stepsOf(model)).toEqual(['gather', 'gather', 'combine', 'reshape', 'hybrid']);
  expect(report.bytes.after / report.bytes.before).toBeLessThan(0.28);
  expect(model.weights[anchors][0].arraySync()).toEqual(source.weights[anchors][0].arraySync());
  expect(errorOf(model, source, tf.tensor([[0, 7, 499, 31]], [1, 4], 'int32'))).toBeLessThan(0.02);
});

test.each(['uint8', 'float16'])('%s weights are read', async dtype => {
  const net = new Net(3);
  const shape = [3, 3, 8, 32];
  const stored =
    dtype === 'uint8'
      ? Uint8Array.from(net.list(2304, 0, 256))
      : Uint16Array.from(net.list(2304, 0x2000, 0x3400), (bits, i) => bits + (i % 3 ? 0 : 0x8000));
  const spec = {shape, dtype: 'float32', quantization: {dtype, scale: 0.002, min: -0.25}};
  const kernel = net.graph.addWeight({spec, bytes: stored.byteLength, read: () => bytesOf(stored)});
  const sums = net.graph.add('Conv2D', [net.placeholder('image', [null, ...IMAGE]), kernel], SAME);
  const source = net.load(net.conv('last', sums, [3, 3, 32, 32]));
  const {model} = await quantized(source, {data: samples()});
  expect(stepsOf(model)).toContain('product');
  expect(errorOf(model, source)).toBeLessThan(0.03);
});

test('decoding after the last layer stays float, and control flow stays as it is', async () => {
  const net = new Net(5);
  const {graph} = net;
  const features = net.conv('first', net.placeholder('image', [1, ...IMAGE]), [3, 3, 8, 32], 'Relu');
  const scores = net.op('Reshape', net.op('Sigmoid', net.conv('head', features, [3, 3, 32, 32])), [-1]);
  const best = net.op('ArgMax', scores, graph.ints([0], []));
  const choice = net.op('Switch', features, net.op('Greater', 1, 0));
  const branches = [choice, `${choice}:1`].map((x, i) => net.conv(`branch${i}`, x, [1, 1, 32, 4]));
  const source = net.load(net.op('Mul', scores, 640), best, net.op('Merge', ...branches));
  const {model, rows} = await quantized(source, {data: samples()});
  expect(opsOf(model)).toEqual(expect.arrayContaining(['ArgMax', 'Switch', 'Merge']));
  expect([rows.first.mode, rows.head.mode, rows.branch1.floatReason]).toEqual([
    'integer',
    'hybrid',
    'it depends on control flow',
  ]);
  const [actual, expected] = [await model.executeAsync(samples(1, 7)), await source.executeAsync(samples(1, 7))];
  expect(actual.map(({dtype, shape}) => [dtype, shape])).toEqual(expected.map(({dtype, shape}) => [dtype, shape]));
  // No grid has rounded the scores.
  expect(new Set(actual[0].dataSync()).size).toBeGreaterThan(2000);
  expect(relativeError(actual[2], expected[2])).toBeLessThan(0.03);
});

test('an open image size stays open', async () => {
  const net = new Net(2);
  const x = net.conv('first', net.placeholder('image', [null, null, null, 8]), [3, 3, 8, 32], 'Relu');
  const resized = net.graph.add('ResizeBilinear', [x, net.graph.ints([24, 24])], {half_pixel_centers: true});
  const source = net.load(net.conv('last', net.conv('middle', resized, [3, 3, 32, 32]), [3, 3, 32, 32]));
  const {model} = await quantized(source, {data: samples()});
  expect(errorOf(model, source, noise([2, 17, 9, 8]))).toBeLessThan(0.04);
});

test.each([['block/middle'], ['block'], [/mid+le/]])('skip takes %s', async pattern => {
  const {rows} = await quantized(plain(), {data: samples(), skip: [pattern]});
  expect([rows['block/middle'].floatReason, rows.last.mode]).toEqual(['it was skipped', 'hybrid']);
});

test('a model with nothing to quantize comes back with the reason', async () => {
  const net = new Net(1);
  const source = net.load(net.op('Tanh', net.placeholder('x', [null, 3])));
  const {model} = await quantized(source, {data: noise([4, 3]), maxError: 0.01});
  expect(errorOf(model, source, noise([2, 3]))).toBe(0);
  expect(warnings).toEqual([expect.stringContaining('no float convolution or matrix product')]);
});

test.each(['converted_v1', 'stock_converted'])(
  'a tfmot model from %s becomes the integer model that was trained',
  async folder => {
    const source = await tf.loadGraphModel(fileSystem(join(ROOT, 'test/fixtures', folder, 'quantization_aware')));
    const {inputs, outputs} = await import('../fixtures/saved_models/quantization_aware/expected.json');
    const [x, expected] = [inputs, outputs]
      .map(each => Object.values(each)[0])
      .map(({values, shape}) => tf.tensor(values, shape));
    const {model, report} = await quantized(source);
    expect([report.method, ...new Set(report.layers.map(({mode}) => mode))]).toEqual(['trained', 'integer']);
    expect(opsOf(model).sort()).toEqual(['Identity', 'Placeholder', 'QuantOpsProgram']);
    const {scale} = model.artifacts.modelTopology.node
      .find(({attr}) => attr.program)
      .attr.program.json.steps.at(-1).decoding;
    expect(model.predict(x).sub(expected).abs().max().dataSync()[0] / scale).toBeLessThan(1.01);
    const {rows} = await quantized(source, {skip: [report.layers[1].name]});
    expect(Object.values(rows).map(({mode}) => mode)).toEqual(['integer', 'float', 'integer']);
  },
);

test.each(['V2', 'V3', 'V4'])('QuantizeAndDequantize%s with given ranges is lowered too', async version => {
  const net = new Net(6);
  const rounded = (x, min, max, attributes = {}) => {
    const ends = [min, max].map(end => (typeof end === 'number' ? net.graph.scalar(end) : end));
    const bits = version === 'V3' ? [net.graph.ints([8], [])] : [];
    return net.graph.add(`QuantizeAndDequantize${version}`, [x, ...ends, ...bits], {range_given: true, ...attributes});
  };
  const kernel = rounded(net.weights([3, 3, 8, 16]), net.floats([16], -0.3, -0.2), net.floats([16], 0.2, 0.3), {
    axis: 3,
    narrow_range: true,
  });
  const sums = net.graph.add('Conv2D', [rounded(net.placeholder('image', [null, ...IMAGE]), -2.5, 3), kernel], SAME);
  const source = net.load(rounded(net.op('Relu', sums), 0, 5.1, {signed_input: false}));
  const {model, report} = await quantized(source);
  expect([report.method, ...opsOf(model).sort()]).toEqual(['trained', 'Identity', 'Placeholder', 'QuantOpsProgram']);
  const steps = model.predict(samples()).sub(source.predict(samples())).abs().div(0.02).round();
  expect(steps.max().dataSync()[0]).toBeLessThanOrEqual(1);
  expect(steps.mean().dataSync()[0]).toBeLessThan(0.001);
});

test('it can be stopped at any point, and leaks nothing then or at the end', async () => {
  const [source, data] = [delicate(), samples()];
  const before = tf.memory().numTensors;
  for (const stop of ['calibrating', 'measuring', 'ranking', 'searching']) {
    const controller = new AbortController();
    const onProgress = ({stage, done}) =>
      stage === stop && (done > 0 || stop === 'measuring') && controller.abort(new Error('enough'));
    await expect(
      quantizeGraphModel(source, {data, maxError: 0.04, onProgress, signal: controller.signal}),
    ).rejects.toThrow('enough');
    expect(tf.memory().numTensors).toBe(before);
  }
  (await quantizeGraphModel(source, {data, maxError: 0.04})).dispose();
  expect(tf.memory().numTensors).toBe(before);
});

test.each([
  [() => ({maxEror: 1}), "options has no 'maxEror'"],
  [() => ({maxError: 0.1}), 'maxError needs data'],
  [() => ({maxError: -1, data: samples()}), 'maxError must be a number of at least 0'],
  [() => ({maxError: 0.1, data: samples(1)}), 'maxError needs at least 2 samples'],
  [() => ({maxError: {}, data: samples()}), 'maxError must name an output, or be a number'],
  [() => ({maxError: [0.1], data: samples()}), 'maxError must be a number of at least 0'],
  [() => ({maxError: {out0: NaN}, data: samples()}), "maxError of 'out0' must be a number of at least 0"],
  [
    () => ({maxError: {out1: 0.1}, data: samples()}),
    "maxError has 'out1', which names no output. The model has ['out0']",
  ],
  [() => ({weightBits: 9}), 'weightBits must be an integer from 2 to 8, got 9'],
  [() => ({skip: 'first'}), 'skip must be a list'],
  [() => ({skip: ['fist']}), "skip has 'fist', which names no node"],
  [() => ({data: []}), 'data holds no samples'],
  [() => ({data: samples(0)}), 'data holds no samples'],
  [() => ({data: {picture: samples()}}), "data must be a tensor for each of the inputs ['in0']"],
  [() => ({data: noise([4, 12, 12, 3])}), "data for 'in0' must have shape [-1,12,12,8]"],
  [() => ({data: [samples(), samples().toInt()]}), "data for 'in0' must have dtype float32, got int32"],
  [() => ({data: samples().div(0)}), "data for 'in0' must be finite"],
])('bad options %# get a clear error', async (make, message) => {
  const [source, options] = [plain(), make()];
  const before = tf.memory().numTensors;
  await expect(quantizeGraphModel(source, options)).rejects.toThrow(`quantizeGraphModel: ${message}`);
  expect(tf.memory().numTensors).toBe(before);
});
