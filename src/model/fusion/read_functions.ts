// The meanings of functions of floats and of wide values, which have too many levels for a table.
import {backend_util} from '@tensorflow/tfjs-core';
import type {FunctionName, Operator} from '../../../kernels/program/steps.js';
import type {Node} from '../node.js';
import {type Meaning, need, type Reading, type Terms} from './meanings.js';
import {applied, isWide, joined, termsOf} from './terms.js';

type Turn = FunctionName | [Operator, Terms | number];

/** Applies turns to a value, from left to right. */
type Follow = (x: Terms, ...turns: Turn[]) => Terms;

type Recipe = (follow: Follow, operands: Terms[], node: Node) => Terms;

function inTurn(...turns: Turn[]): Recipe {
  return (follow, [x]) => follow(x, ...turns);
}

const BELOW_ZERO: Turn[] = [['minimum', 0], 'exp', ['subtract', 1]];

const RECIPES: Record<string, Recipe> = {
  Abs: inTurn('abs'),
  // exp(x) - 1 is never below x.
  Elu: (follow, [x]) => follow(x, ...BELOW_ZERO, ['maximum', x]),
  Erf: inTurn('erf'),
  Exp: inTurn('exp'),
  LeakyRelu: (follow, [x], node) => follow(x, ['prelu', node.number('alpha', 0.2)]),
  Neg: inTurn(['multiply', -1]),
  Pow(follow, [x, {terms}]) {
    const [exponent] = terms;
    const power = need(
      terms.length === 1 && 'constant' in exponent && exponent.shape.length === 0 && exponent.constant[0],
    );
    need(power === 2 || power === 3);
    return power === 2 ? follow(x, 'square') : follow(x, 'square', ['multiply', x]);
  },
  RealDiv: (follow, [a, b]) => follow(a, ['divide', b]),
  Reciprocal: inTurn('reciprocal'),
  Rsqrt: inTurn('sqrt', 'reciprocal'),
  Selu(follow, [x]) {
    const above = follow(x, ['maximum', 0], ['multiply', backend_util.SELU_SCALE]);
    return follow(x, ...BELOW_ZERO, ['multiply', backend_util.SELU_SCALEALPHA], ['add', above]);
  },
  Sigmoid: inTurn(['multiply', -1], 'exp', ['add', 1], 'reciprocal'),
  Sqrt: inTurn('sqrt'),
  Square: inTurn('square'),
  SquaredDifference: (follow, [a, b]) => follow(a, ['subtract', b], 'square'),
  Tanh: inTurn(['multiply', 2], 'exp', ['add', 1], 'reciprocal', ['multiply', -2], ['add', 1]),
};

export const WIDE_FUNCTION_OPS = Object.keys(RECIPES);

export function wideFunction(reading: Reading): Meaning {
  const {node} = reading;
  need(reading.takesFloats || node.inputs.some(ref => reading.meanings.has(ref)));
  const operands = node.inputs.map(ref => termsOf(reading, ref));
  need(reading.takesFloats || operands.some(isWide));
  const follow: Follow = (x, ...turns) =>
    turns.reduce((y, turn) => (typeof turn === 'string' ? applied(y, turn) : joined(reading, y, ...turn)), x);
  return RECIPES[node.op](follow, operands, node);
}
