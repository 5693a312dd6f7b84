// Every stock op that the converter accepts, against TensorFlow's answers from tools/oracle/stock_ops.
import {beforeAll, describe, expect, jest, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import {dtypeOf} from '../../src/import/dtypes.js';
import {ConversionError} from '../../src/errors.js';
import {OP_DEFAULTS} from '../../src/import/saved_model/op_defaults.js';
import {COMPLEX_OPS, OUTPUT_NAMES, PASS_THROUGH, STOCK_OPS, STRING_OPS} from '../../src/import/op_tables.js';
import '../../src/entries/wasm.js';
import '../../src/entries/root.js';
import {convertCase, describeCase, difference, RECORDS, runCase, SPELLINGS} from './stock_cases.js';

tf.enableProdMode();
// tfjs advises `execute` for ListDiff and NonMaxSuppressionV4, which cannot run that way.
jest.spyOn(console, 'warn').mockImplementation(() => {});

/** All that may be refused, so that a rewrite cannot give way to a refusal unnoticed. */
const REFUSED = [
  /of (strings|complex numbers)$/,
  /^(Conv2D|Div|EuclideanNorm|ImageProjectiveTransformV3|Mean) of integers$/,
  /^Bitcast between/,
  /^Einsum \S+ with (a diagonal|an ellipsis over an unknown rank)$/,
  /^MaxPool (across images or channels|with explicit padding)$/,
  /^(StaticRegexReplace|StringNGrams) with (capitals|syntax)/,
];

/** All that the report may warn of, in place of running right. */
const WARNED = {
  cpu: /^ImageProjectiveTransformV3 of several/,
  wasm: /^complex numbers$|of strings$|^(\w*MatMul\w*|Einsum|MaxPool) of integers$|^CropAndResize by|with (REFLECT|WRAP)$|^MaxPoolWithArgmax$|^StaticRegexReplace$/,
};

/** Forms that depend on sizes which the converter may not know. They throw as they run. */
const THROWN = {
  Conv2D: /depth of input \(4\) must match input depth for filter/,
  StridedSlice: /must match the product of shape 2,0,4/,
};

function convertOrRefuse(record, each, spelling) {
  try {
    return {model: convertCase(record, each, spelling)};
  } catch (error) {
    if (!(error instanceof ConversionError)) throw error;
    return {refusal: error.message.split(': ').at(-1)};
  }
}

const conversions = new Map(
  RECORDS.map(record => [
    record.op,
    record.cases.flatMap(each =>
      Object.entries(SPELLINGS).map(([name, spelling]) => ({each, name, ...convertOrRefuse(record, each, spelling)})),
    ),
  ]),
);

async function faultOf(op, backend, {each, name, model, refusal}) {
  if (refusal) return REFUSED.some(pattern => pattern.test(refusal)) ? undefined : `refused: ${refusal}`;
  const warned = [...model.caveats.beyond[backend]];
  if (warned.length > 0) return warned.every(form => WARNED[backend].test(form)) ? undefined : `warned of ${warned}`;
  try {
    return difference(op, each, await runCase(model));
  } catch (error) {
    const mayThrow = THROWN[op]?.test(error.message) && (op !== 'Conv2D' || name !== 'known shapes');
    return mayThrow ? undefined : `threw ${error.message}`;
  }
}

describe.each(['cpu', 'wasm'])('on %s', backend => {
  beforeAll(async () => expect(await tf.setBackend(backend)).toBe(true));

  test.each([...conversions])("%s gives TensorFlow's results", async (op, converted) => {
    const faults = [];
    for (const one of converted) {
      const fault = await faultOf(op, backend, one);
      if (fault) faults.push(`${describeCase(one.each)}, with ${one.name}: ${fault}`);
    }
    expect(faults).toEqual([]);
  });
});

function runsOn(op, type?) {
  const hasType = ({inputs}) => !type || inputs.some(input => dtypeOf(input.type).tfjs === type);
  return conversions.get(op)?.some(({each, model}) => hasType(each) && model?.caveats.beyond.cpu.size === 0);
}

test('every accepted op has a case that runs', () => {
  // These two exist only around variables and functions, which the SavedModels cover.
  const passed = [...PASS_THROUGH].filter(op => op !== 'ReadVariableOp' && op !== '_Retval');
  expect([...STOCK_OPS, ...passed].filter(op => !runsOn(op))).toEqual([]);
  expect([...STRING_OPS].filter(op => !runsOn(op, 'string'))).toEqual([]);
  expect([...COMPLEX_OPS].filter(op => !runsOn(op, 'complex64'))).toEqual([]);
});

test("the names of outputs are TensorFlow's", () => {
  for (const {op, outputs} of RECORDS.filter(({outputs}) => outputs.length > 1))
    expect([op, OUTPUT_NAMES.get(op).slice(0, outputs.length)]).toEqual([op, outputs]);
});

test("the defaults of attributes are TensorFlow's", () => {
  const plain = value =>
    value.list?.i ?? ('type' in value ? {type: dtypeOf(value.type).name} : Object.values(value)[0]);
  for (const [op, ours] of OP_DEFAULTS) {
    const {defaults} = RECORDS.find(record => record.op === op);
    expect([op, ours]).toEqual([op, Object.fromEntries(Object.keys(ours).map(key => [key, plain(defaults[key])]))]);
  }
});
