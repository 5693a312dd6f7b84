// Turns TensorFlow's record of one op into frozen graphs, converts them, and compares what they compute.
import * as tf from '@tensorflow/tfjs';
import {readFileSync} from 'node:fs';
import {join} from 'node:path';
import {dtypeOf} from '../../src/import/dtypes.js';
import {flatten} from '../../src/import/saved_model/flatten.js';
import {ASYNC_OPS} from '../../src/import/op_tables.js';
import {frozenGraph} from '../../src/import/saved_model/source_model.js';
import {ROOT} from '../support/site.js';
import {toGraphModel} from '../../src/model/artifacts.js';
import {constant, graphBytes, node} from './helpers.js';

export const RECORDS = JSON.parse(readFileSync(join(ROOT, 'test/fixtures/stock_ops/cases.json'), 'utf8'));

/** What a file may tell of a node. A rewrite has to be right with each. */
export const SPELLINGS = {
  'known shapes': {shape: sizes => ({dimensions: sizes.map(size => ({size}))}), constants: true, defaults: true},
  'unknown ranks': {shape: () => ({unknownRank: true}), constants: true, defaults: false},
  'computed operands': {
    shape: sizes => ({dimensions: sizes.map(() => ({size: -1}))}),
    constants: false,
    defaults: false,
  },
};

/** The fixture has text where the file has bytes. */
function wireAttribute(value) {
  if ('s' in value) return {s: Buffer.from(value.s)};
  return value.list?.s ? {list: {s: value.list.s.map(each => Buffer.from(each))}} : value;
}

function constantOf(name, {type, shape, values}) {
  const {storage, list} = dtypeOf(type);
  if (storage === 'string') return constant(name, type, shape, {strings: values.map(each => Buffer.from(each))});
  // tfjs holds float16 as float32, and the fixture's values are exact in both.
  if (storage === 'f16') return constant(name, 1, shape, {floats: values.map(Number)});
  return constant(name, type, shape, {[list]: values.map(Number)});
}

export function convertCase({op, defaults}, {attributes, inputs, outputs}, spelling) {
  const names = inputs.map((_, i) => `x${i}`);
  const isFed = i => !(inputs[i].constant && spelling.constants);
  const operands = inputs.map((input, i) =>
    isFed(i)
      ? node(names[i], 'Placeholder', [], {dtype: {type: input.type}, shape: {shape: spelling.shape(input.shape)}})
      : constantOf(names[i], input),
  );
  const given = Object.entries({...(spelling.defaults && defaults), ...attributes});
  const tested = node('y', op, names, Object.fromEntries(given.map(([key, value]) => [key, wireAttribute(value)])));
  const file = {path: op, bytes: Buffer.from(graphBytes([...operands, tested])), isSavedModel: false};
  const flat = flatten(frozenGraph(file, {outputs: outputs.map((_, i) => `y:${i}`)}));
  return {...flat, fed: inputs.flatMap((input, i) => (isFed(i) ? [[names[i], input]] : []))};
}

function tensorOf({type, shape, values}) {
  const {tfjs} = dtypeOf(type);
  if (tfjs !== 'complex64') return tf.tensor(tfjs === 'string' ? values : values.map(Number), shape, tfjs);
  const part = first => tf.tensor(values.filter((_, i) => i % 2 === first).map(Number), shape);
  return tf.tidy(() => tf.complex(part(0), part(1)));
}

export async function runCase({graph, description, fed}) {
  const {signature} = description;
  const model = toGraphModel({graph, description});
  // Nothing here is disposed: the tensors are tiny, and a kernel that throws may leave them in any state.
  const feeds = Object.fromEntries(fed.map(([name, input]) => [name, tensorOf(input)]));
  const execute = [...graph.nodes.values()].some(({op}) => ASYNC_OPS.test(op)) ? 'executeAsync' : 'execute';
  const results = await model[execute](feeds, Object.keys(signature.outputs));
  return [results].flat().map(each => ({dtype: each.dtype, shape: each.shape, values: [...each.dataSync()]}));
}

/** Samples differ, so these are compared by their mean and spread. */
const RANDOM = /^(Random|TruncatedNormal|Multinomial)/;

function moments(values) {
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  return [mean, Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / values.length)];
}

function sameValues(op, expected, actual, tolerance) {
  if (RANDOM.test(op)) {
    const [wanted, got] = [expected, actual].map(moments);
    return wanted.every((value, i) => Math.abs(value - got[i]) < 0.35 * wanted[1]);
  }
  return expected.every((value, i) => {
    if (typeof actual[i] === 'string') return value === actual[i];
    const wanted = Number(value);
    if (!Number.isFinite(wanted)) return Object.is(wanted, actual[i]);
    return Math.abs(wanted - actual[i]) <= tolerance * Math.max(1, Math.abs(wanted));
  });
}

/** How the results differ from TensorFlow's, if they do. */
export function difference(op, {inputs, outputs}, results) {
  // TensorFlow rounds each float16 result, and tfjs does not.
  const floatTolerance = [...inputs, ...outputs].some(({type}) => dtypeOf(type).name === 'float16') ? 4e-3 : 1e-5;
  for (const [i, {type, shape, values}] of outputs.entries()) {
    const [{tfjs}, actual] = [dtypeOf(type), results[i]];
    if (`${tfjs} [${shape}]` !== `${actual.dtype} [${actual.shape}]`)
      return `output ${i} is ${actual.dtype} [${actual.shape}], not ${tfjs} [${shape}]`;
    if (!sameValues(op, values, actual.values, /float|complex/.test(tfjs) ? floatTolerance : 0))
      return `output ${i} is ${actual.values.slice(0, 16)}, not ${values.slice(0, 16)}`;
  }
}

export function describeCase({attributes, inputs}) {
  const operands = inputs.map(({type, shape, values, constant}) =>
    constant && values.length < 5 ? `(${values})` : `${dtypeOf(type).name}[${shape}]`,
  );
  const settings = Object.entries(attributes).filter(([, value]) => !('type' in value));
  const spell = value => Object.values(value.list ?? value);
  return [...operands, ...settings.map(([key, value]) => `${key}=${spell(value)}`)].join(' ');
}
