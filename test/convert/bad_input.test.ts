import {expect, test} from '@jest/globals';
import fc from 'fast-check';
import {cpSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {convert} from '../../src/cli/convert.js';
import {ConversionError} from '../../src/errors.js';
import {call, constant, filesIn, func, graphBytes, INPUT, MODELS, node, scratch} from './helpers.js';

const path = scratch();

function expectRefusal(source: string, message: string | RegExp, options?) {
  expect(() => convert(source, path('new', 'out'), options)).toThrow(message);
  expect(existsSync(path('new'))).toBe(false);
}

const savedModel = readFileSync(join(MODELS, 'morphology/saved_model.pb'));

test.each([
  ['empty.pb', '', 'is empty'],
  ['saved_model.pb', savedModel.subarray(0, 5000), 'is truncated'],
  ['model.tflite', '\x1c\0\0\0TFL3\x14\0', 'model.tflite: the file is truncated'],
  ['model.keras', 'PK\x03\x04\x14\0\0\0\0\0metadata.json', 'a .keras archive'],
  ['model.zip', 'PK\x03\x04\x14\0\0\0\0\0saved/', 'a compressed archive'],
  ['model.h5', '\x89HDF\r\n\x1a\n', 'an HDF5 (.h5) Keras model'],
  ['model.json', '\xef\xbb\xbf{\r\n "modelTopology": {"node": []}}', 'Load it with tf.loadGraphModel'],
  ['model.json', '{"modelTopology": {"class_name": "Sequential"}}', 'Load it with tf.loadLayersModel'],
  ['model.json', Buffer.from('\ufeff{"modelTopology": {"model_config": {}}}', 'utf16le'), 'tf.loadLayersModel'],
  ['config.json', '{"class_name": "Sequential"}', "a Keras model's configuration"],
  ['package.json', '{"name": "app"}', 'JSON, and no model'],
  ['model.json', '{"modelTopology": {', 'damaged JSON'],
  ['graph.pbtxt', 'node {\n name: "x"', 'in text form'],
  ['lfs.pb', 'version https://git-lfs', 'a Git LFS pointer'],
  ['notes.txt', 'hello there', 'not a TensorFlow graph'],
])('%s is named for what it is', (name, content, message) => {
  writeFileSync(path(name), content, 'latin1');
  expectRefusal(path(name), message);
});

test('a wrong path, signature or tag gets the choices', () => {
  mkdirSync(path('empty'));
  expectRefusal(path('nothing'), 'does not exist');
  expectRefusal(path('empty'), 'has no saved_model.pb');
  expectRefusal(join(MODELS, 'frozen'), /Did you mean .*frozen_graph.pb/);
  expectRefusal(join(MODELS, 'mixed'), "one of: 'serving_default', 'unsupported'", {signature: 'serve'});
  expectRefusal(join(MODELS, 'mixed'), "one of: 'serve'", {tags: ['train']});
});

test('one error lists every op and feature, with the way out', () => {
  const message =
    /does: Digamma, Lgamma\n.* tables: HashTableV2, LookupTableFindV2\n[^]*=tf_saved_model --skip_op_check/;
  expectRefusal(join(MODELS, 'mixed'), message, {signature: 'unsupported'});
});

test('a frozen graph is sent to the stock converter as one, and only if that would help', () => {
  const refusal = (...nodes) => {
    writeFileSync(path('graph.pb'), graphBytes([INPUT, ...nodes]));
    return () => convert(path('graph.pb'), path('out'));
  };
  const unknown = refusal(node('a', 'Lgamma', ['x']), node('b', 'Neg', ['x']));
  expect(unknown).toThrow('--input_format=tf_frozen_model --output_node_names=a,b ');
  expect(refusal(node('y', 'Mean', ['x', 'x'], {T: {type: 3}}))).toThrow(/change the model: Mean of integers$/);
});

const doubling = Array.from({length: 60}, (_, i) =>
  func(`f${i}`, call('a', `f${i + 1}`, 'x'), call('b', `f${i + 1}`, 'a:output:0')),
);
const nested = Array.from({length: 200}, (_, i) => func(`f${i}`, call('a', `f${i + 1}`, 'x')));
const negated = name => node('y', 'Neg', [name]);
const ints = (...i) => ({list: {i}});
const text = value => ({s: Buffer.from(value)});

test.each([
  ["'f' is recursive", [call('y', 'f', 'x')], [func('f', call('a', 'g', 'x')), func('g', call('a', 'f', 'x'))]],
  ['inlines to more than 500000 nodes', [call('y', 'f0', 'x')], [...doubling, func('f60', node('a', 'Neg', ['x']))]],
  ['nested more than 100 deep', [call('y', 'f0', 'x')], nested],
  ['form a cycle', [node('a', 'Neg', ['b']), node('b', 'Neg', ['a']), negated('a')], []],
  ['claims 4000000000000 bytes', [constant('c', 1, [1e6, 1e6]), negated('c')], []],
  [
    'the weights claim 3000000000 bytes',
    [...'abc'].map(name => constant(name, 1, [25e7])).concat(node('y', 'AddN', [...'abc'])),
    [],
  ],
  ['has 3 bytes, and its shape [2] needs 8', [constant('c', 1, [2], {content: Buffer.alloc(3)}), negated('c')], []],
  ['tfjs has only 32-bit integers', [constant('c', 9, [], {longs: [2 ** 40]}), negated('c')], []],
  ['is not frozen', [node('v', 'VariableV2'), negated('v')], []],
  [
    'whose statistics are read',
    [node('n', 'FusedBatchNorm', [...'xxxxx'], {is_training: {b: false}}), negated('n:1')],
    [],
  ],
  [
    '_FusedMatMul with BiasAdd and Tanh',
    [
      node('y', '_FusedMatMul', [...'xxx'], {
        fused_ops: {list: {s: ['BiasAdd', 'Tanh'].map(each => Buffer.from(each))}},
      }),
    ],
    [],
  ],
  [
    'MaxPool across images or channels',
    [node('y', 'MaxPool', ['x'], {ksize: ints(1, 1, 1, 2), strides: ints(1, 1, 1, 2)})],
    [],
  ],
  ['MaxPool with explicit padding', [node('y', 'MaxPool', ['x'], {padding: text('EXPLICIT')})], []],
  ['Einsum ab,bc->ad that fits no operands', [node('y', 'Einsum', ['x', 'x'], {equation: text('ab,bc->ad')})], []],
  ['as TensorFlow does: Mod', [node('y', 'Mod', ['x', 'x'])], []],
  ['Mean of integers', [node('y', 'Mean', ['x', 'x'], {T: {type: 9}})], []],
  ['lacks an input', [node('y', 'ClipByValue', ['x'])], []],
  [
    'variables that change',
    [call('y', 'f', 'x')],
    [func('f', node('a', 'AssignAddVariableOp', ['x', 'x']), node('b', 'Neg', ['x']))],
  ],
  ["has no node 'gone'", [negated('gone')], []],
])('a graph is refused when it says: %s', (message, nodes, functions) => {
  writeFileSync(path('graph.pb'), graphBytes([INPUT, ...nodes], functions));
  expectRefusal(path('graph.pb'), message, {outputs: ['y']});
});

const flipFirst = bytes => Buffer.concat([Buffer.of(~bytes[0]), bytes.subarray(1)]);

test.each([
  ['variables.index', undefined, 'variables.index is missing'],
  ['variables.index', bytes => bytes.subarray(0, 100), 'variables.index is truncated or damaged'],
  ['variables.index', flipFirst, 'a checksum differs'],
  ['variables.data-00000-of-00001', undefined, '00001 is missing'],
  ['variables.data-00000-of-00001', bytes => bytes.subarray(0, 8), '00001 is truncated'],
  ['variables.data-00000-of-00001', flipFirst, '00001 is damaged'],
])('a fault in %s is named, and an older model survives --force (%#)', (name, damage, message) => {
  cpSync(join(MODELS, 'version_one'), path('model'), {recursive: true});
  convert(path('model'), path('old'));
  const [old, file] = [filesIn(path('old')), path('model', 'variables', name)];
  if (damage) writeFileSync(file, damage(readFileSync(file)));
  else rmSync(file);
  expectRefusal(path('model'), message);
  expect(() => convert(path('model'), path('old'), {force: true})).toThrow(message);
  expect(filesIn(path('old'))).toEqual(old);
});

test('no damage to a file crashes the converter', () => {
  const original = readFileSync(join(MODELS, 'static_range/saved_model.pb'));
  const edits = fc.array(fc.tuple(fc.noBias(fc.nat(original.length - 1)), fc.nat(255)), {minLength: 1, maxLength: 4});
  const property = fc.property(edits, changes => {
    const bytes = Buffer.from(original);
    for (const [at, value] of changes) bytes[at] = value;
    writeFileSync(path('saved_model.pb'), bytes);
    try {
      expect(convert(path('saved_model.pb'), path('out'), {force: true})).toContain('Wrote');
    } catch (error) {
      if (!(error instanceof ConversionError)) throw error;
    }
  });
  fc.assert(property, {seed: 1, numRuns: 400});
});
