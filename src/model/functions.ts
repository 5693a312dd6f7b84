// The float ops that a lookup table can stand for. Each gives the bits of tfjs's cpu backend.
import {backend_util} from '@tensorflow/tfjs-core';
import type {Node} from './node.js';

/** Takes the values of a node's inputs, and gives a result that is then rounded to float32. */
type Formula = (operands: number[], node: Node) => number;

const {abs, exp, log, max, min, sign, sqrt} = Math;

function erf(x: number): number {
  const {ERF_P, ERF_A1, ERF_A2, ERF_A3, ERF_A4, ERF_A5} = backend_util;
  const t = 1 / (1 + ERF_P * abs(x));
  const series = [ERF_A5, ERF_A4, ERF_A3, ERF_A2, ERF_A1].reduce((sum, coefficient) => (sum + coefficient) * t, 0);
  return sign(x) * (1 - series * exp(-x * x));
}

/** Beyond this, softplus is x or exp(x) to within float32. */
const SOFTPLUS_TAIL = -(log(2 ** -23) + 2);

export const FORMULAS = new Map<string, Formula>(
  Object.entries<Formula>({
    Abs: ([x]) => abs(x),
    Add: ([a, b]) => a + b,
    AddV2: ([a, b]) => a + b,
    ClipByValue: ([x, lowest, highest]) => (x > highest ? highest : x < lowest ? lowest : x),
    Elu: ([x]) => (x >= 0 ? x : exp(x) - 1),
    Erf: ([x]) => erf(x),
    Exp: ([x]) => exp(x),
    LeakyRelu: ([x], node) => (x < 0 ? node.number('alpha', 0.2) * x : x),
    Log: ([x]) => log(x),
    Maximum: ([a, b]) => max(a, b),
    Minimum: ([a, b]) => min(a, b),
    Mul: ([a, b]) => a * b,
    Neg: ([x]) => -x,
    Pow: ([a, b]) => a ** b,
    Prelu: ([x, alpha]) => (x < 0 ? alpha * x : x),
    RealDiv: ([a, b]) => a / b,
    Reciprocal: ([x]) => 1 / x,
    Relu: ([x]) => max(0, x),
    Relu6: ([x]) => min(max(0, x), 6),
    Rsqrt: ([x]) => 1 / sqrt(x),
    Selu: ([x]) => (x >= 0 ? backend_util.SELU_SCALE * x : backend_util.SELU_SCALEALPHA * (exp(x) - 1)),
    Sigmoid: ([x]) => 1 / (1 + exp(-x)),
    Sign: ([x]) => sign(x) || 0,
    Softplus: ([x]) => (x < -SOFTPLUS_TAIL ? exp(x) : x > SOFTPLUS_TAIL ? x : log(1 + exp(x))),
    Sqrt: ([x]) => sqrt(x),
    Square: ([x]) => x * x,
    SquaredDifference: ([a, b]) => (a - b) * (a - b),
    Sub: ([a, b]) => a - b,
    Tanh: ([x]) => Math.tanh(x),
  }),
);

const OTHER_ELEMENT_WISE = `BiasAdd Cast Ceil Cos Div DivNoNan Equal Floor FloorDiv FloorMod Greater GreaterEqual Less
  LessEqual LogicalAnd LogicalNot LogicalOr NotEqual Round SelectV2 Sin AddN`;

/** The ops whose operands broadcast to the shape of their result. */
export const ELEMENT_WISE = [...FORMULAS.keys(), ...OTHER_ELEMENT_WISE.split(/\s+/)];

/** The sizes of their results depend on floats or booleans. Those of other ops depend at most on integers. */
export const SIZED_BY_DATA = /^(Where|NonMax|Unique|Range|Sparse|String)/;
