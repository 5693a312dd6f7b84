// The meanings of float arithmetic that a program does with the same roundings.
import {featuresOf, MOST_TERMS} from '../../../kernels/program/read_steps.js';
import type {Operator, Term} from '../../../kernels/program/steps.js';
import type {Ref} from '../node.js';
import {ADDITIONS, clampOf, isChannelsFirst, perChannelOf} from '../operands.js';
import {floatConstant} from '../quantization.js';
import {type Item, type Meaning, need, type Reading} from './meanings.js';

const OPERATORS = new Map<string, Operator>([
  ...ADDITIONS.map((op): [string, Operator] => [op, 'add']),
  ['Sub', 'subtract'],
  ['Mul', 'multiply'],
  ['Maximum', 'maximum'],
  ['Minimum', 'minimum'],
  ['Prelu', 'prelu'],
]);

export const ARITHMETIC_OPS = [...OPERATORS.keys(), 'Relu', 'Relu6', 'ClipByValue'];

type Terms = {terms: Term[]; inputs: Item[]};

function termsOf(reading: Reading, ref: Ref): Terms {
  const decoded = reading.as('decoded', ref);
  if (decoded) return {terms: [{operator: 'add', decoding: decoded.decoding}], inputs: [decoded.item]};
  const known = reading.as('terms', ref);
  if (known) return known;
  const {values, shape} = need(floatConstant(reading.graph, ref));
  return {terms: [{operator: 'add', constant: values, shape}], inputs: []};
}

function combined(reading: Reading): Terms {
  const {graph, node} = reading;
  const clamp = clampOf(graph, node);
  if (clamp) {
    const {terms, inputs} = termsOf(reading, clamp.x);
    const bound = (operator: Operator, value: number): Term[] =>
      Number.isFinite(value) ? [{operator, constant: Float32Array.of(value), shape: []}] : [];
    return {terms: [...terms, ...bound('maximum', clamp.min), ...bound('minimum', clamp.max)], inputs};
  }
  const operator = need(!isChannelsFirst(node) && OPERATORS.get(node.op));
  let [left, right] = node.inputs.map(ref => termsOf(reading, ref));
  if (right.terms.length > 1 && operator !== 'subtract' && operator !== 'prelu') [left, right] = [right, left];
  need(right.terms.length === 1);
  return {terms: [...left.terms, {...right.terms[0], operator}], inputs: [...left.inputs, ...right.inputs]};
}

/** A bias or a clamp after a hybrid product. */
function afterHybrid(reading: Reading, x: Ref, {step, inputs}: Item): Item {
  const {graph, node} = reading;
  const hybrid = need(step.op === 'hybrid' && graph.hasSoleReader(x) && step);
  const clamp = clampOf(graph, node);
  if (clamp) {
    const clamped = (bound: number): number | null => {
      const value = Math.min(Math.max(bound, clamp.min), clamp.max);
      return Number.isFinite(value) ? value : null;
    };
    const bounds = {min: clamped(hybrid.min ?? -Infinity), max: clamped(hybrid.max ?? Infinity)};
    return reading.add({...hybrid, ...bounds}, ...inputs);
  }
  need(node.is(...ADDITIONS) && !isChannelsFirst(node) && !hybrid.bias && hybrid.min === null && hybrid.max === null);
  const other = node.inputs[node.inputs[0] === x ? 1 : 0];
  const bias = need(perChannelOf(graph, other, hybrid.shape.length, featuresOf(hybrid)));
  return reading.add({...hybrid, bias}, ...inputs);
}

export function arithmetic(reading: Reading): Meaning {
  const {inputs} = reading.node;
  need(inputs.some(ref => reading.meanings.has(ref)));
  const x = inputs.find(ref => reading.as('floats', ref));
  if (x) return {kind: 'floats', item: afterHybrid(reading, x, reading.as('floats', x)!.item)};
  const result = combined(reading);
  need(result.terms.length <= MOST_TERMS);
  return {kind: 'terms', ...result};
}
