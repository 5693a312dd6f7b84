import {expect, test} from '@jest/globals';
import {readerFor} from '../../examples/playground/bring/answers.js';
import {outputsOf, pixelRangeOf} from '../../examples/playground/bring/metadata.js';

const output = (shape, values, labels?) => ({shape, values: Float32Array.from(values), labels});
const filled = (shape, valueAt) =>
  output(
    shape,
    Array.from({length: shape.reduce((a, b) => a * b)}, (_, i) => valueAt(i)),
  );
const answerTo = (...outputs) => readerFor(outputs)?.(outputs);

test('scores give the highest five, by their labels where there are some', () => {
  const {findings} = answerTo(output([1, 6], [0, 5, 1, 4, 2, 3], ['a', 'b', 'c', '']));
  expect(findings.map(({name, score}) => `${name} ${score}`)).toEqual([
    'b 5',
    'class 3 4',
    'class 5 3',
    'class 4 2',
    'c 1',
  ]);
});

test.each([[[0, 1, 2, 3]], [[2, 0, 3, 1]]])("a detector's outputs give boxes, in the order %j", order => {
  const outputs = [
    output([1, 3, 4], [0, 0.25, 0.5, 1, 0.5, 0.5, 1, 1, 0, 0, 1, 1]),
    output([1, 3], [1, 0, 0], ['cat', 'dog']),
    output([1, 3], [0.75, 0.5, 0.125]),
    output([1], [3]),
  ];
  expect(answerTo(...order.map(i => outputs[i])).findings).toEqual([
    {name: 'dog', score: 0.75, corners: [0, 0.25, 0.5, 1]},
    {name: 'cat', score: 0.5, corners: [0.5, 0.5, 1, 1]},
  ]);
});

test.each([
  ['shares', filled([1, 16, 32, 1], i => (i < 128 ? 0.6 : 0.4)), ['outside', 'inside']],
  ['logits', filled([1, 16, 32], i => (i < 128 ? 0.4 : -3)), ['outside', 'inside']],
  ['channels', filled([1, 16, 32, 2], i => (i % 2 ? -(i >= 256) : -0.5)), ['class 0', 'class 1']],
  ['classes', filled([1, 16, 32], i => Number(i < 128)), ['class 0', 'class 1']],
])('%s give a mask', (_, given, names) => {
  const {mask, findings} = answerTo(given);
  expect([mask.height, mask.width, mask.classes.lastIndexOf(1), mask.classes.indexOf(0)]).toEqual([16, 32, 127, 128]);
  expect(findings).toEqual([0.75, 0.25].map((score, i) => ({name: names[i], score})));
});

test.each([
  ['landmarks and a score', [filled([1, 63], i => i), output([1, 1], [1])]],
  ["anchors' raw boxes and scores", [filled([1, 896, 16], i => i), filled([1, 896, 1], i => i)]],
  ['boxes in pixels', [filled([1, 2, 4], i => 20 * i), output([1, 2], [0.9, 0.8]), output([1, 2], [0, 1])]],
  ['one number', [output([1, 1], [0.5])]],
])('%s are not read', (_, outputs) => expect(readerFor(outputs)).toBeUndefined());

test("a file's metadata gives the input's range, and the outputs' values and labels", () => {
  const quantization = {inputs: {bytes: {type: 'int8'}}, outputs: {y: {scale: 0.5, zeroPoint: 10}}};
  const normalization = {x: {mean: [0, 51, 255], std: [51]}};
  const model = {outputNodes: ['y'], metadata: {quantization, normalization, labels: {y: ['a']}}};
  expect(['bytes', 'x', 'other'].map(name => JSON.stringify(pixelRangeOf(model, name)))).toEqual([
    '[[-128],[127]]',
    '[[0,-1,-5],[5,4,0]]',
    undefined,
  ]);
  expect(outputsOf(model, [{shape: [1], values: Int32Array.of(14)}])).toEqual([output([1], [2], ['a'])]);
});
