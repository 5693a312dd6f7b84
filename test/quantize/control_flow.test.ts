// Models from tfjs's own converter, against TensorFlow's answers, and a loop in the older form.
import {expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import '@tensorflow/tfjs-backend-wasm';
import {readFileSync} from 'node:fs';
import {join} from 'node:path';
import {fileSystem} from '../../src/entries/node.js';
import {optimizeGraphModel} from '../../src/entries/root.js';
import {noise, relativeError} from '../qat/helpers.js';
import {ROOT} from '../support/site.js';
import {quantized} from './helpers.js';
import {IMAGE, Net} from './models.js';

const MODELS = ['loop', 'branch', 'branch_by_switch', 'table_of_integers', 'table_of_words'];

async function load(name: string) {
  const folder = join(ROOT, 'test/fixtures/stock_converted', name);
  const {x, y, dtype} = JSON.parse(readFileSync(join(folder, 'expected.json'), 'utf8'));
  async function errorOf(model: tf.GraphModel) {
    const rows = [];
    for (const sample of x) {
      const input = tf.tensor([sample], undefined, dtype);
      const output = (await model.predictAsync(input)) as tf.Tensor;
      rows.push(output.arraySync()[0]);
      tf.dispose([input, output]);
    }
    model.dispose();
    return tf.tidy(() => relativeError(tf.tensor(rows), tf.tensor(y)));
  }
  return {source: await tf.loadGraphModel(fileSystem(folder)), data: tf.tensor(x, undefined, dtype), errorOf};
}

test.each(
  MODELS.flatMap(name => [
    [name, 'cpu'],
    [name, 'wasm'],
  ]),
)('%s calibrates on %s', async (name, backend) => {
  await tf.setBackend(backend);
  const tensors = tf.memory().numTensors;
  const {source, data, errorOf} = await load(name);
  const {model, report} = await quantized(source, {data, maxError: 0.05});
  expect(report.samples).toEqual({calibrated: 6, keptOut: 2});
  expect(report.layers.some(({mode}) => mode !== 'float')).toBe(true);
  expect(report.layers.filter(({floatReason}) => name !== 'loop' && /control flow/.test(floatReason))).toEqual([]);
  expect(await errorOf(model)).toBeLessThan(0.05);
  expect(await errorOf(await optimizeGraphModel(source))).toBeLessThan(1e-5);
  source.dispose();
  data.dispose();
  expect(tf.memory().numTensors).toBe(tensors);
});

test('a bound that needs a search is met around a loop', async () => {
  await tf.setBackend('wasm');
  const {source, data, errorOf} = await load('loop');
  const {model} = await quantized(source, {data, maxError: 0.003});
  expect(await errorOf(model)).toBeLessThan(0.006);
});

test('a loop that the active backend cannot run calibrates on cpu', async () => {
  await tf.setBackend('wasm');
  const {source, data} = await load('loop');
  const kernel = tf.getKernel('Tanh', 'wasm');
  tf.unregisterKernel('Tanh', 'wasm');
  const {report} = await quantized(source, {data}).finally(() => tf.registerKernel(kernel));
  expect(report.outputs[0].error).toBeLessThan(0.05);
  expect(tf.getBackend()).toBe('wasm');
});

/** A loop in TensorFlow 1's form, which adds `step` to `x` three times. Gives the name of its result. */
function addLoop(net: Net, x: string, step: string) {
  const {graph} = net;
  const enter = (ref: string, isConstant = false) =>
    graph.add('Enter', [ref], {frame_name: 'loop', is_constant: isConstant});
  const merges = [graph.scalar(0), x].map(start => graph.add('Merge', [enter(start)]));
  const goesOn = net.op('LoopCond', net.op('Less', merges[0], enter(graph.scalar(3), true)));
  const switches = merges.map(merge => net.op('Switch', merge, goesOn));
  [graph.scalar(1), step].forEach((addend, i) => {
    const merge = graph.nodes.get(merges[i]);
    const sum = net.op('AddV2', net.op('Identity', `${switches[i]}:1`), enter(addend, true));
    graph.connect(merge, [merge.inputs[0], net.op('NextIteration', sum)]);
  });
  return net.op('Exit', switches[1]);
}

test.each([undefined, 0.003])(
  'the nets before and after a loop become programs of their own, with a bound of %s',
  async maxError => {
    await tf.setBackend('wasm');
    const net = new Net(4);
    const image = net.placeholder('image', [null, ...IMAGE]);
    const before = net.conv('second', net.conv('first', image, [3, 3, 8, 32], 'Relu'), [3, 3, 32, 32], 'Relu');
    const start = net.graph.add('Tile', [image, net.graph.ints([1, 1, 1, 4])]);
    // The loop reads `before` only as a constant of its body, and the sum reads it again after the loop.
    const after = net.op('AddV2', net.conv('third', addLoop(net, start, before), [3, 3, 32, 32]), before);
    const source = net.load(net.conv('last', after, [3, 3, 32, 32]));
    const {model, report} = await quantized(source, {data: noise([12, ...IMAGE]), maxError});
    expect(report.layers.map(({mode}) => mode)).toEqual(['integer', 'integer', 'integer', 'hybrid']);
    const x = noise([2, ...IMAGE], 5);
    expect(relativeError(await model.executeAsync(x), await source.executeAsync(x))).toBeLessThan(
      1.2 * (maxError ?? 0.03),
    );
  },
);
