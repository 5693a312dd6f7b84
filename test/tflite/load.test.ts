import {expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import {existsSync, writeFileSync} from 'node:fs';
import {convert} from '../../src/cli/convert.js';
import {fileSystem} from '../../src/entries/node.js';
import {loadTFLiteModel} from '../../src/entries/tflite.js';
import {serve} from '../../tools/browser/serve.js';
import {scratch} from '../convert/helpers.js';
import fixtures from '../fixtures/tflite.json';
import options from '../fixtures/tflite_options.json';
import streams from '../fixtures/tflite_streams.json';
import {noise, opsOf, relativeError} from '../qat/helpers.js';
import {onWasm, quantized} from '../quantize/helpers.js';
import {tensorOf} from '../suite/tensors.js';

const warnings = onWasm();
const path = scratch();

const bytesOf = (file: string) => new Uint8Array(Buffer.from(file, 'base64'));
const net = (form: string) => fixtures.models.find(({name}) => name === `a small net, ${form}`);

test.each(['int8 float32', 'int8 int8', 'int8 uint8', 'per-tensor int8', 'the older uint8 form', 'int16 int16'])(
  'a net in %s is one program',
  async form => {
    expect(opsOf(await loadTFLiteModel(bytesOf(net(form).file))).sort()).toEqual([
      'Identity',
      'Placeholder',
      'QuantOpsProgram',
    ]);
  },
);

test('convert writes what loadTFLiteModel gives, at the size of the weights in the file', async () => {
  for (const {name, file, inputs} of fixtures.models) {
    writeFileSync(path('model.tflite'), bytesOf(file));
    const report = convert(path('model.tflite'), path('out'), {force: true});
    const [converted, loaded] = [
      await tf.loadGraphModel(fileSystem(path('out'))),
      await loadTFLiteModel(bytesOf(file)),
    ];
    const x = tensorOf(Object.values(inputs)[0]);
    expect(converted.predict(x).arraySync()).toEqual(loaded.predict(x).arraySync());
    expect(converted.metadata).toEqual(loaded.metadata);
    expect(converted.artifacts.weightData.byteLength).toBeLessThan(bytesOf(file).length);
    if (name.endsWith('int8 uint8'))
      expect(report).toMatch(/x int32 \[\?,12,12,3\] \(uint8, with scale [\d.]+ and zero point \d+\)/);
  }
});

test('a float file can be quantized', async () => {
  const source = await loadTFLiteModel(bytesOf(net('float16').file));
  const {model} = await quantized(source, {data: noise([16, 12, 12, 3])});
  const x = noise([2, 12, 12, 3], 5);
  expect(opsOf(model)).toContain('QuantOpsProgram');
  expect(relativeError(model.predict(x), source.predict(x))).toBeLessThan(0.03);
});

test('a URL, a Blob, an ArrayBuffer and a view that is not aligned all load', async () => {
  const bytes = bytesOf(net('int8 float32').file);
  const server = await serve({files: {'/model.tflite': bytes}});
  const x = noise([1, 12, 12, 3]);
  try {
    const expected = (await loadTFLiteModel(bytes)).predict(x).arraySync();
    for (const source of [
      `${server.origin}/model.tflite`,
      new Blob([bytes]),
      bytes.buffer,
      Uint8Array.of(0, ...bytes).subarray(1),
    ])
      expect((await loadTFLiteModel(source)).predict(x).arraySync()).toEqual(expected);
    await expect(loadTFLiteModel(`${server.origin}/none`)).rejects.toThrow('none answered with status 404');
  } finally {
    await server.close();
  }
  await expect(loadTFLiteModel(7)).rejects.toThrow(
    "loadTFLiteModel: the source must be a URL, a path or the file's bytes, got 7",
  );
  await expect(loadTFLiteModel(new Uint8Array(3))).rejects.toThrow('is not a TensorFlow Lite model');
});

test('an integer input outside its type is an error', async () => {
  const model = await loadTFLiteModel(bytesOf(net('int8 int8').file));
  expect(() => model.predict(tf.fill([1, 12, 12, 3], 200, 'int32'))).toThrow(
    'must hold values in the range [-128, 127], got 200',
  );
});

test('a signature is chosen by name', async () => {
  const bytes = bytesOf(fixtures.files.twoSignatures);
  await expect(loadTFLiteModel(bytes)).rejects.toThrow("several signatures. Name one of 'double', 'negate'");
  await expect(loadTFLiteModel(bytes, {signature: 'half'})).rejects.toThrow("no signature 'half'");
  const model = await loadTFLiteModel(bytes, {signature: 'negate'});
  expect(model.execute({x: tf.tensor([1, -2])}, 'opposite').arraySync()).toEqual([-1, 2]);
});

test('one error lists all that is missing, and nothing is written', async () => {
  writeFileSync(path('model.tflite'), bytesOf(fixtures.files.mixed));
  const failure = () => convert(path('model.tflite'), path('out'));
  for (const line of ['ops: UNIQUE', 'features: float64 tensors', /Flex ops: .*Cholesky/, 'custom ops: Erfinv'])
    expect(failure).toThrow(line);
  expect(existsSync(path('out'))).toBe(false);
});

test.each([
  ['complexOutput', 'features: complex64 tensors'],
  ['twoAxes', 'forms: RFFT2D over two axes'],
])('%s is refused', async (name, message) => {
  await expect(loadTFLiteModel(bytesOf(fixtures.files[name]))).rejects.toThrow(message);
});

test('quantizing leaves the transform of a spectrogram exact', async () => {
  const {file, inputs} = fixtures.ops.find(({name}) => name.startsWith("a spectrum's parts"));
  const source = await loadTFLiteModel(bytesOf(file));
  const x = tensorOf(inputs.x);
  const {model} = await quantized(source, {data: [x, x]});
  expect(relativeError(model.predict(x)[0], source.predict(x)[0])).toBeLessThan(1e-6);
});

test('outputs stay in alphabetical order, with a warning where their numbers differ from it', async () => {
  const model = await loadTFLiteModel(bytesOf(fixtures.files.elevenOutputs));
  expect(model.outputNodes.slice(0, 4)).toEqual(['output_0', 'output_1', 'output_10', 'output_2']);
  expect(warnings).toEqual([expect.stringContaining("'output_10' comes before 'output_2'")]);
});

test('an op that ignores its scales gets a warning', async () => {
  await loadTFLiteModel(bytesOf(options.find(({name}) => name === 'FLOOR_DIV qint8').file));
  expect(warnings).toEqual([expect.stringMatching(/differ from the float model: FLOOR_DIV$/)]);
});

test('an input that records no rank takes any', async () => {
  const model = await loadTFLiteModel(bytesOf(fixtures.files.anyRank));
  for (const x of [tf.scalar(3), noise([2, 3, 1])]) expect(model.predict(x).arraySync()).toEqual(x.mul(2).arraySync());
});

test.each(['dynamic', 'int8 float32'])('a kernel that 24 steps share is stored once, in %s', async form => {
  const model = await loadTFLiteModel(bytesOf(fixtures.files[`unrolled ${form}`]));
  expect(opsOf(model)).not.toContain('MatMul');
  expect(model.artifacts.weightData.byteLength).toBeLessThan(3 * 128 * 128);
  expect(model.predict(noise([1, 128])).shape).toEqual([1, 128]);
});

const OWN_ENCODINGS = /^(DENSIFY|TFLite_|Max[A-Z]|Convolution2D)|bits$|blocks$/;
const FILES = [
  ...[...fixtures.ops, ...fixtures.models, ...streams, {file: fixtures.files.labelled}],
  ...options.filter(({name}, i) => i % 10 === 0 || OWN_ENCODINGS.test(name)),
].map(({file}) => bytesOf(file));
const WORDS = [0, 1, 2, 3, 7, -1, -2, 255, 65536, 2 ** 31 - 1, -(2 ** 31), 2 ** 28];

test('a damaged file loads or gets a clear error, and leaks nothing', async () => {
  const before = tf.memory().numTensors;
  const messages = new Set<string>();
  const change = fc.tuple(fc.nat(), fc.oneof(fc.constantFrom(...WORDS), fc.integer({min: -64, max: 64})), fc.boolean());
  const mutation = fc.tuple(
    fc.nat(FILES.length - 1),
    fc.array(change, {minLength: 1, maxLength: 4}),
    fc.option(fc.nat(), {freq: 2}),
  );
  await fc.assert(
    fc.asyncProperty(mutation, async ([file, changes, cut]) => {
      const bytes = FILES[file].slice(0, cut === null || cut % 3 ? undefined : 8 + (cut % (FILES[file].length - 8)));
      const view = new DataView(bytes.buffer);
      for (const [place, value, isAdded] of changes) {
        const at = (4 * (Math.imul(place + 1, 0x9e3779b1) >>> 8)) % (bytes.length & ~3);
        view.setInt32(at, value + (isAdded ? view.getInt32(at, true) : 0), true);
      }
      await loadTFLiteModel(bytes).then(
        model => model.dispose(),
        ({message}) => {
          expect(message).toMatch(/^loadTFLiteModel: (the (file|model|weights) |sparse and narrow|'.*' holds)/s);
          messages.add(message);
        },
      );
    }),
    {seed: 1, numRuns: 3000},
  );
  for (const kind of ['past its end', 'as in a cycle', 'has the shape', 'it names tensor'])
    expect([...messages].join()).toContain(kind);
  expect(tf.memory().numTensors).toBe(before);
});
