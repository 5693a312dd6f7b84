// The meanings of float arithmetic that a program does with the same roundings.
import {featuresOf} from '../../../kernels/program/read_steps.js';
import type {Operator, Scaling} from '../../../kernels/program/steps.js';
import type {Ref} from '../node.js';
import {ADDITIONS, bothClamps, type Clamp, clampOf, isChannelsFirst, perChannelOf} from '../operands.js';
import {attempt, type Item, type Meaning, need, type Reading, type Terms} from './meanings.js';
import {inProduct} from './read_wide.js';
import {joined, termsOf} from './terms.js';

const OPERATORS = new Map<string, Operator>([
  ...ADDITIONS.map((op): [string, Operator] => [op, 'add']),
  ['Sub', 'subtract'],
  ['Mul', 'multiply'],
  ['Maximum', 'maximum'],
  ['Minimum', 'minimum'],
  ['Prelu', 'prelu'],
]);

export const ARITHMETIC_OPS = [...OPERATORS.keys(), 'Relu', 'Relu6', 'ClipByValue'];

function combined(reading: Reading): Terms {
  const {graph, node} = reading;
  const clamp = clampOf(graph, node);
  if (clamp) {
    const bounded = (x: Terms, operator: Operator, bound: number): Terms =>
      Number.isFinite(bound) ? joined(reading, x, operator, bound) : x;
    return bounded(bounded(termsOf(reading, clamp.x), 'maximum', clamp.min), 'minimum', clamp.max);
  }
  const operator = need(!isChannelsFirst(node) && OPERATORS.get(node.op));
  const [left, right] = node.inputs.map(ref => termsOf(reading, ref));
  return joined(reading, left, operator, right);
}

/** The bounds of a product's results, after a further clamp. */
function clamped({min, max}: Scaling, clamp: Clamp): Pick<Scaling, 'min' | 'max'> {
  const both = bothClamps({x: clamp.x, min: min ?? -Infinity, max: max ?? Infinity}, clamp);
  return {min: Number.isFinite(both.min) ? both.min : null, max: Number.isFinite(both.max) ? both.max : null};
}

/** A bias or a clamp after a hybrid product. */
function afterHybrid(reading: Reading, x: Ref, {step, inputs}: Item): Item {
  const {graph, node} = reading;
  const hybrid = need(step.op === 'hybrid' && graph.hasSoleReader(x) && step);
  const clamp = clampOf(graph, node);
  if (clamp) return reading.add({...hybrid, ...clamped(hybrid, clamp)}, ...inputs);
  need(node.is(...ADDITIONS) && !isChannelsFirst(node) && !hybrid.bias && hybrid.min === null && hybrid.max === null);
  const other = node.inputs[node.inputs[0] === x ? 1 : 0];
  const bias = need(perChannelOf(graph, other, hybrid.shape.length, featuresOf(hybrid)));
  return reading.add({...hybrid, bias}, ...inputs);
}

export function arithmetic(reading: Reading): Meaning {
  const {inputs} = reading.node;
  need(reading.takesFloats || inputs.some(ref => reading.meanings.has(ref)));
  const x = inputs.find(ref => reading.as('floats', ref));
  const item = x && reading.as('floats', x)!.item;
  const hybrid = item && attempt(() => afterHybrid(reading, x, item));
  if (hybrid) return {kind: 'floats', item: hybrid};
  const clamp = item && clampOf(reading.graph, reading.node);
  const changed = clamp && inProduct(reading, x, step => ({...step, ...clamped(step, clamp)}));
  return changed ? {kind: 'floats', item: changed} : combined(reading);
}
