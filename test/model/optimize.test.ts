import {expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import {join} from 'node:path';
import {fileSystem} from '../../src/entries/node.js';
import * as q from '../../src/entries/root.js';
import {toArtifacts} from '../../src/model/artifacts.js';
import {lower} from '../../src/model/pipeline.js';
import {cleanUpEachTest, noise, opsOf} from '../qat/helpers.js';
import {residualNet, saved} from '../qat/models.js';
import {Builder} from '../suite/graphs/builder.js';
import {floatLayer, INTEGER_LAYERS} from '../suite/graphs/layers.js';
import {ROOT} from '../support/site.js';

cleanUpEachTest();

const {convolution, activation} = INTEGER_LAYERS;
const valuesOf = results => [results].flat().map(result => result.arraySync());

function built(build: (b: Builder) => string[], edit = artifacts => artifacts) {
  const b = new Builder(3);
  const model = b.finish(...build(b));
  lower(model.graph);
  return tf.loadGraphModelSync(edit(toArtifacts(model)));
}

async function exported(options?) {
  const quantized = q.quantizeModel(residualNet(8));
  await q.calibrate(quantized, noise([8, 8, 8, 1]));
  return q.toInt8Model(quantized, options);
}

test('an export is one program, or on request the nodes, which optimize to the same', async () => {
  const [fused, nodes] = [await exported(), await exported({fuse: false})];
  const optimized = await q.optimizeGraphModel(nodes);
  expect(opsOf(fused).sort()).toEqual(['Identity', 'Placeholder', 'QuantOpsProgram', 'Softmax']);
  expect(opsOf(optimized).sort()).toEqual(opsOf(fused).sort());
  expect(opsOf(nodes)).toContain('UniformQuantizedConvolution');
  expect(opsOf(nodes)).not.toContain('QuantOpsProgram');
  const reloaded = tf.loadGraphModelSync(await saved(optimized));
  const x = noise([3, 8, 8, 1], 2);
  for (const model of [fused, optimized, reloaded])
    expect(valuesOf(model.predict(x))).toEqual(valuesOf(nodes.predict(x)));
  await expect(exported({fused: false})).rejects.toThrow("toInt8Model: options has no 'fused'");
});

test('a large batch runs in parts, with the results of its images one by one', async () => {
  const model = await exported();
  const x = noise([4001, 8, 8, 1], 2);
  const picked = [0, 1234, 4000];
  expect(model.predict(x).gather(picked).arraySync()).toEqual(model.predict(x.gather(picked)).arraySync());
});

test.each(['static_range', 'dynamic_range', 'mixed', 'quantization_aware', 'version_one'])(
  'the converted %s model keeps its names and bits, and its source is untouched',
  async name => {
    const source = await tf.loadGraphModel(fileSystem(join(ROOT, 'test/fixtures/converted_v1', name)));
    const {inputs} = await import(`../fixtures/saved_models/${name}/expected.json`);
    const feeds = Object.fromEntries(
      Object.entries(inputs).map(([key, x]) => [key, tf.tensor(x.values, x.shape, x.dtype)]),
    );
    const before = JSON.stringify(source.artifacts);
    const optimized = await q.optimizeGraphModel(source);
    expect(JSON.stringify(source.artifacts)).toBe(before);
    expect([optimized.inputs, optimized.outputNodes]).toEqual([source.inputs, source.outputNodes]);
    expect(opsOf(optimized).filter(op => op.startsWith('Uniform'))).toEqual([]);
    const expected = valuesOf(source.execute(feeds));
    source.dispose();
    expect(valuesOf(optimized.execute(feeds))).toEqual(expected);
  },
);

test('a streamed model, which keeps no bytes, is read from its tensors', async () => {
  const source = await exported({fuse: false});
  delete source.artifacts.weightData;
  const x = noise([2, 8, 8, 1]);
  expect(valuesOf((await q.optimizeGraphModel(source)).predict(x))).toEqual(valuesOf(source.predict(x)));
});

test('a path around a float op makes two programs, and no cycle', async () => {
  const source = built(b => {
    const first = activation(b, b.input([4, 4, 3]));
    return [b.quantized(b.graph.add('AddV2', [first.ref, floatLayer(b, first).ref]), first.shape).ref];
  });
  const optimized = await q.optimizeGraphModel(source);
  expect(opsOf(optimized).sort()).toEqual(['Ceil', 'Identity', 'Placeholder', 'QuantOpsProgram', 'QuantOpsProgram']);
  const x = noise([2, 4, 4, 3]);
  expect(valuesOf(optimized.predict(x))).toEqual(valuesOf(source.predict(x)));
});

test('an output still runs with only the inputs that it needs', async () => {
  const source = built(b => {
    const [left, right] = [0, 1].map(() => activation(b, b.input([4, 4, 3])));
    return [left.ref, b.quantized(b.graph.add('Mul', [left.ref, right.ref]), left.shape).ref];
  });
  const optimized = await q.optimizeGraphModel(source);
  const [in0, in1] = [noise([2, 4, 4, 3]), noise([2, 4, 4, 3], 2)];
  expect(valuesOf(optimized.execute({in0}, 'out0'))).toEqual(valuesOf(source.execute({in0}, 'out0')));
  expect(valuesOf(optimized.execute({in0, in1}, 'out1'))).toEqual(valuesOf(source.execute({in0, in1}, 'out1')));
});

test('with no signature, outputs keep their order', async () => {
  const source = built(
    b => {
      const x = b.input([4, 4, 3]);
      return [convolution(b, x), floatLayer(b, x), activation(b, x)].map(({ref}) => ref);
    },
    artifacts => ({...artifacts, signature: undefined}),
  );
  const optimized = await q.optimizeGraphModel(source);
  const x = noise([1, 4, 4, 3]);
  expect(optimized.outputNodes).toEqual(source.outputNodes);
  expect(valuesOf(optimized.predict(x))).toEqual(valuesOf(source.predict(x)));
});

test('what follows control flow stays as it is', async () => {
  const source = built(b => {
    const {graph} = b;
    const x = activation(b, b.input([4, 4, 3]));
    const choice = graph.add('Switch', [x.ref, graph.add('Greater', [graph.scalar(1), graph.scalar(0)])]);
    const branches = [choice, `${choice}:1`].map(ref => b.quantized(graph.add('AddV2', [ref, x.ref]), x.shape).ref);
    return [graph.add('Merge', branches)];
  });
  const optimized = await q.optimizeGraphModel(source);
  expect(
    opsOf(optimized)
      .filter(op => /Program|Add|Switch|Merge/.test(op))
      .sort(),
  ).toEqual(['AddV2', 'AddV2', 'Merge', 'QuantOpsProgram', 'Switch']);
  const x = noise([1, 4, 4, 3]);
  expect(valuesOf(await optimized.executeAsync(x))).toEqual(valuesOf(await source.executeAsync(x)));
});

test('anything but a graph model is refused', async () => {
  for (const model of [undefined, {}, residualNet(8)])
    await expect(q.optimizeGraphModel(model)).rejects.toThrow('optimizeGraphModel: model must be a GraphModel');
});
