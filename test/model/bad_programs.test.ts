import {expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import {readFileSync} from 'node:fs';
import {join} from 'node:path';
import '../../src/entries/root.js';
import {ROOT} from '../support/site.js';

tf.enableProdMode();

/** Frozen models, with an input's shape for each. */
const SHAPES = {
  program_v1: [2, 4, 4, 4],
  program_v3: [2, 4, 4, 3],
  'program_v4/decoder': [2, 5],
  'program_v4/text_lstm': [2, 5],
};

/** Runs a frozen model after an edit of its programs, and checks that nothing leaks. */
function run(edit: (programs, json) => void, name = 'program_v1', shape = SHAPES[name]) {
  const fixture = join(ROOT, 'test/fixtures/saved_formats', name);
  const json = JSON.parse(readFileSync(join(fixture, 'model.json'), 'utf8'));
  const {node: nodes} = json.modelTopology;
  delete nodes.find(({op}) => op === 'Placeholder').attr.shape;
  edit(
    nodes.flatMap(({attr}) => attr.program?.json ?? []),
    json,
  );
  const {weightsManifest, ...rest} = json;
  const weightData = new Uint8Array(readFileSync(join(fixture, weightsManifest[0].paths[0]))).buffer;
  const tensors = tf.memory().numTensors;
  const model = tf.loadGraphModelSync({...rest, weightSpecs: weightsManifest[0].weights, weightData});
  try {
    const draw = () =>
      name.includes('v4') ? tf.randomUniformInt(shape, 0, 9, 1) : tf.randomNormal(shape, 0, 1, 'float32', 1);
    return tf.tidy(() => [model.predict(draw())].flat().map(y => [...y.dataSync()]));
  } finally {
    model.dispose();
    expect(tf.memory().numTensors).toBe(tensors);
  }
}

const stepOf = (programs, wanted: string) => programs.flatMap(({steps}) => steps).find(({op}) => op === wanted);

test.each([
  ['a newer version', ([first]) => (first.version = 5), /has version 5, and this release reads up to 4. Update/],
  ['an unknown step', ([first]) => (first.steps[1].op = 'softmax'), /steps\[1\].op must be .*got 'softmax'/],
  [
    'a step that reads a later one',
    ([first]) => (first.steps[1].inputs = [5]),
    /inputs\[0\] must be an integer from 0 to 1/,
  ],
  ['floats where levels belong', ([first]) => (first.steps[1].inputs = [0]), /must be a value of type int8/],
  ['levels as an output', ([first]) => (first.outputs[0] = 1), /outputs\[0\] must be a float32 or int32 value/],
  ['weights past the end', all => (stepOf(all, 'product').weights.at = 2 ** 20), /must lie within the \d+ bytes/],
  ['weights of one bit', all => (stepOf(all, 'product').weights.bits = 1), /bits must be an integer from 2 to 8/],
  [
    'packed weights past the end',
    all => Object.assign(stepOf(all, 'product').weights, {bits: 4, at: 2 ** 20}),
    /must lie within the \d+ bytes/,
  ],
  ['weights of another length', all => stepOf(all, 'product').shape[0]++, /weights.length must be \d+/],
  ['a scale of 0', all => (stepOf(all, 'quantize').grid.scale = 0), /grid.scale must be positive/],
  ['too many inputs', ([first]) => first.inputs++, /QuantOpsProgram: /],
  ['a huge result', all => (stepOf(all, 'pad').padding[1] = [2 ** 30, 0]), /step \d+ \(pad\): the output is too large/],
])('%s is refused', (_, edit, message) => {
  expect(() => run(edit)).toThrow(message);
});

test.each([
  ['weights of 17 bits', all => (stepOf(all, 'wide').weights.bits = 17), /bits must be an integer from 2 to 16/],
  ['a level past 16 bits', all => (stepOf(all, 'wide').zeroPoint = 2 ** 15), /zeroPoint must be an integer from/],
  ['ceilings above the clamp', all => (stepOf(all, 'wide').max = -30000), /ceilings must lie between min and max/],
  ['too few ceilings', all => stepOf(all, 'wide').ceilings.length--, /ceilings.length must be 8/],
  ['an unknown function', all => (stepOf(all, 'combine').terms[0].functions = ['log']), /must be .*got 'log'/],
])('in version 3, %s is refused', (_, edit, message) => {
  expect(() => run(edit, 'program_v3')).toThrow(message);
});

const scanOf = programs => stepOf(programs, 'scan');

test.each([
  ['a scan in a scan', all => (scanOf(all).body.steps[0] = structuredClone(scanOf(all))), /op must be .*got 'scan'/],
  ['a cell of two outputs', all => scanOf(all).body.outputs.push(3), /body.outputs must/],
  ['a cell that changes its state', all => scanOf(all).body.steps.at(-1).inputs.pop(), /step \d+ \(scan\): /],
  ['a table that is too short', all => stepOf(all, 'gather').shape[0]++, /weights.length must be \d+/],
  ['a size that is read from no input', all => stepOf(all, 'broadcast').inputs.pop(), /inputs must/],
])('in version 4, %s is refused', (_, edit, message) => {
  expect(() => run(edit, 'program_v4/text_lstm')).toThrow(message);
});

test('an index that no row has is an error', () => {
  const shorten = all => {
    for (const step of all.flatMap(({steps}) => steps).filter(({op}) => op === 'gather')) {
      step.weights.length /= step.shape[0];
      step.shape[0] = 1;
    }
  };
  expect(() => run(shorten, 'program_v4/decoder')).toThrow(/^QuantOpsProgram: .*ind(ex|ices)/);
});

test('an input that does not fit names the step', () => {
  expect(() => run(() => {}, 'program_v1', [2, 4, 4, 5])).toThrow(
    /^QuantOpsProgram: step 1 \(product\): .*4 input|5 input/,
  );
  expect(() => run(() => {}, 'program_v1', [2, 4])).toThrow(/^QuantOpsProgram: step 1 \(product\): .*rank/);
});

test('an empty batch gives empty outputs', () => {
  for (const [name, [, ...rest]] of Object.entries(SHAPES))
    expect(run(() => {}, name, [0, ...rest]).flat()).toEqual([]);
});

function leavesOf(value, found = []) {
  for (const key of Object.keys(value)) {
    found.push([value, key]);
    if (value[key] && typeof value[key] === 'object') leavesOf(value[key], found);
  }
  return found;
}

test.each(Object.keys(SHAPES))('after any one edit, %s is refused by name, or the loops and SIMD still agree', name => {
  const values = fc.constantFrom(
    -1,
    0,
    1,
    2,
    3,
    4,
    7,
    127,
    128,
    -129,
    0.5,
    1e30,
    1e-30,
    2 ** 31,
    null,
    'same',
    [],
    {},
    true,
  );
  fc.assert(
    fc.property(fc.noBias(fc.nat()), values, (place, value) => {
      const edit = programs => {
        const leaves = leavesOf(programs);
        const [owner, key] = leaves[place % leaves.length];
        owner[key] = value;
      };
      const [loops, simd] = [false, true].map(enabled => {
        tf.env().set('QUANT_OPS_SIMD', enabled);
        try {
          return run(edit, name);
        } catch (error) {
          return error.message;
        }
      });
      expect(simd).toEqual(loops);
      // A stock node after the program may be the one to notice.
      if (typeof loops === 'string')
        expect(loops).toMatch(/^(QuantOpsProgram|spaceToDepth|depthToSpace): |^Argument 'x'/);
    }),
    {seed: 1, numRuns: 400 * Number(process.env.MORE_RUNS ?? 1), endOnFailure: true},
  );
});
