// Builds the terms of a `combine`, which goes from left to right.
import {MOST_TERMS} from '../../../kernels/program/read_steps.js';
import type {FunctionName, Operator} from '../../../kernels/program/steps.js';
import type {Ref} from '../node.js';
import {floatConstant} from '../quantization.js';
import {type Item, need, type Reading, type Terms, typeOf} from './meanings.js';

const COMMUTING: Operator[] = ['add', 'multiply', 'maximum', 'minimum'];

export function constantTerms(constant: Float32Array, shape: number[]): Terms {
  return {kind: 'terms', terms: [{operator: 'add', constant, shape}], inputs: []};
}

export function floatTerms(input: Item | Ref): Terms {
  return {kind: 'terms', terms: [{operator: 'add', decoding: null}], inputs: [input]};
}

/** The step that makes the floats of terms. */
export function finished(reading: Reading, {terms, inputs}: Terms): Item {
  return reading.add({op: 'combine', terms, grid: null}, ...inputs);
}

export function termsOf(reading: Reading, ref: Ref): Terms {
  const {graph, takesFloats} = reading;
  const meaning = reading.meanings.get(ref);
  if (meaning?.kind === 'terms') {
    const {terms, inputs, item} = meaning;
    // Each reader of levels decodes them anew, but a long run of floats is made once.
    const isShared = !graph.hasSoleReader(ref) && inputs.some(input => typeOf(input) === 'float32');
    return item && (isShared || terms.length > MOST_TERMS / 2) ? floatTerms(item) : {kind: 'terms', terms, inputs};
  }
  if (meaning?.kind === 'decoded')
    return {kind: 'terms', terms: [{operator: 'add', decoding: meaning.decoding}], inputs: [meaning.item]};
  if (meaning?.kind === 'floats' && (takesFloats || meaning.item.step.op !== 'hybrid')) return floatTerms(meaning.item);
  const constant = floatConstant(graph, ref);
  if (constant) return constantTerms(constant.values, constant.shape);
  return floatTerms(need(takesFloats && reading.floats!.facts.of(ref).isFloat && ref));
}

/** Arithmetic on bytes keeps the bits of its nodes. That on wider values may do more, and need not. */
export function isWide({inputs}: Terms): boolean {
  return inputs.some(input => typeOf(input) !== 'int8');
}

function isSingle({terms}: Terms): boolean {
  return terms.length === 1 && !terms[0].functions;
}

/** A right operand that has work of its own gets a step of its own, which gives floats. */
export function joined(reading: Reading, first: Terms, operator: Operator, second: Terms | number): Terms {
  let left = first;
  let right = typeof second === 'number' ? constantTerms(Float32Array.of(second), []) : second;
  // SIMD has one pass for levels and then floats.
  const isFloats = left.inputs.some(input => typeOf(input) === 'float32') && right.inputs.length > 0;
  if (isSingle(left) && (isFloats || !isSingle(right)) && COMMUTING.includes(operator)) [left, right] = [right, left];
  if (!isSingle(right)) {
    need((reading.takesFloats || isWide(left) || isWide(right)) && right.inputs.length > 0);
    right = floatTerms(finished(reading, right));
  }
  need(left.terms.length < MOST_TERMS);
  return {
    kind: 'terms',
    terms: [...left.terms, {...right.terms[0], operator}],
    inputs: [...left.inputs, ...right.inputs],
  };
}

export function applied(x: Terms, name: FunctionName): Terms {
  const last = x.terms[x.terms.length - 1];
  return {...x, terms: [...x.terms.slice(0, -1), {...last, functions: [...(last.functions ?? []), name]}]};
}
