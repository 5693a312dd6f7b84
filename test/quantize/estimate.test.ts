// With no data, the error is estimated on made-up inputs.
import {expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import {quantizeGraphModel} from '../../src/entries/root.js';
import {relativeError} from '../qat/helpers.js';
import {onWasm, quantized} from './helpers.js';
import {Net, SAME} from './models.js';

const warnings = onWasm();

/** With an `offset`, the last layer takes off what the one before it adds to every channel. */
function pictureNet(offset: number, after = (_: Net, x: string) => x) {
  const net = new Net(2);
  const x = net.conv('first', net.placeholder('image', [null, 24, 24, 3]), [3, 3, 3, 64], 'Relu');
  const raised = net.op('Abs', net.op('AddV2', net.conv('second', x, [3, 3, 64, 64]), offset));
  const kernel = net.list(64 * 64, -1, 1).map((value, i, all) => (i % 128 < 64 ? value : -all[i - 64]));
  return net.load(after(net, net.graph.add('Conv2D', [raised, net.graph.floats(kernel, [1, 1, 64, 64])], SAME)));
}

function errorOf(model, source) {
  const x = tf.randomUniform([2, 24, 24, 3], 0, 1, 'float32', 1);
  return relativeError(model.predict(x), source.predict(x));
}

test('a sturdy model stays at 8 bits, and its error is called an estimate', async () => {
  const source = pictureNet(0);
  const {model, report} = await quantized(source);
  expect(report).toMatchObject({samples: {madeUp: 8}, outputs: [{isEstimate: true}], warnings: []});
  expect(report.outputs[0].error / errorOf(model, source)).toBeCloseTo(1, 0);
  expect(new Set(report.layers.flatMap(({weightBits, inputBits}) => [weightBits ?? 8, inputBits ?? 8]))).toEqual(
    new Set([8]),
  );
});

test('a delicate one is widened where it needs that, unless weightBits is given', async () => {
  const source = pictureNet(100);
  const {model, report, rows} = await quantized(source);
  expect(errorOf(model, source)).toBeLessThan(0.06);
  expect([rows.second.weightBits, report.layers.at(-1).inputBits]).toEqual([8, 16]);
  expect(warnings).toEqual([expect.stringMatching(/more than 8 bits.*an estimate/)]);
  expect(errorOf((await quantized(source, {weightBits: 8})).model, source)).toBeGreaterThan(0.15);
  expect(warnings[1]).toMatch(/changes 'out0' by .*an estimate/);
});

test('a model that made-up inputs do not suit says that nothing measured it', async () => {
  const {report} = await quantized(pictureNet(0, (net, x) => net.op('Log', x)));
  expect([report.outputs, warnings]).toEqual([[{name: 'out0'}], [expect.stringMatching('nothing measured the error')]]);
});

test('a stop during the estimate is a stop, and leaks nothing', async () => {
  const source = pictureNet(0);
  const before = tf.memory().numTensors;
  let calls = 0;
  const onProgress = ({stage}) => {
    if (stage === 'measuring' && calls++ === 0) throw new Error('enough');
  };
  await expect(quantizeGraphModel(source, {onProgress})).rejects.toThrow('enough');
  expect(tf.memory().numTensors).toBe(before);
});

test('a model of embeddings alone takes a quarter of its bytes', async () => {
  const net = new Net(3);
  const [user, item] = ['user', 'item'].map(name =>
    net.op(
      'GatherV2',
      net.floats([900, 32]),
      net.placeholder(name, [null], {type: 'DT_INT32'}),
      net.graph.ints([0], []),
    ),
  );
  const source = net.load(net.op('Sum', net.op('Mul', user, item), [1]));
  const {model, report} = await quantized(source);
  const ids = [3, 7].map(step => tf.range(0, 100, 1, 'int32').mul(tf.scalar(step, 'int32')));
  expect(relativeError(model.predict(ids), source.predict(ids))).toBeCloseTo(report.outputs[0].error, 2);
  expect([report.bytes.after / report.bytes.before < 0.26, report.outputs[0].error < 0.01, warnings]).toEqual([
    true,
    true,
    [],
  ]);
});
