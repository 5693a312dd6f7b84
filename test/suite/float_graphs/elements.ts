// Element-wise layers, in the spellings that the passes match.
import {type FloatBuilder, fits, rankOf, shapeOf, type Value} from './builder.js';

function eitherWay(b: FloatBuilder, op: string, x: Value, other: Value) {
  return b.op(op, b.chance(0.7) ? [x, other] : [other, x]);
}

export function scaling(b: FloatBuilder, x: Value) {
  const op = b.pick('AddV2', 'Add', 'Sub', 'Mul', 'Mul', 'RealDiv', 'BiasAdd');
  if (op === 'BiasAdd') return b.op(op, [x, b.constant([Math.max(1, shapeOf(x).at(-1))])]);
  if (op === 'RealDiv') return b.op(op, [x, b.beside(x, 0.6, 1.5)]);
  return eitherWay(b, op, x, op === 'Mul' ? b.beside(x, b.pick(0.5, -1.5), 1.5) : b.beside(x, -1, 1));
}

export function batchNormalization(b: FloatBuilder, x: Value) {
  const channels = shapeOf(x).slice(-1);
  fits(rankOf(x) === 4 && channels[0] > 0);
  const [gamma, beta, mean] = [0, 1, 2].map(() => b.constant(channels, -1, 1.5));
  const op = b.pick('FusedBatchNorm', 'FusedBatchNormV3');
  return b.op(op, [x, gamma, beta, mean, b.constant(channels, 0.5, 2)], {epsilon: 0.01});
}

/** The bounds may meet or cross, which leaves a constant. */
function clamp(b: FloatBuilder, x: Value) {
  const bound = (...choices: number[]) => b.filled(b.pick(...choices), b.pick([], [], [], [1], [1, 1, 1, 1]));
  let y = x;
  for (let count = b.int(1, 3); count > 0; count--) {
    const op = b.pick('Maximum', 'Minimum', 'Relu', 'Relu6', 'ClipByValue');
    if (op === 'Maximum') y = eitherWay(b, op, y, bound(0, 0, -1, 0.5, 2));
    else if (op === 'Minimum') y = eitherWay(b, op, y, bound(6, 6, 1, 0, -0.5));
    else if (op === 'ClipByValue') y = b.op(op, [y, b.filled(b.pick(0, -1)), b.filled(b.pick(6, 1, 0))]);
    else y = b.op(op, [y]);
    b.offer(y);
  }
  return y;
}

function spelledPrelu(b: FloatBuilder, x: Value) {
  const slopes = b.beside(x, b.pick(0.05, -0.5), 0.5);
  const zero = () => (b.chance(0.8) ? b.filled(0) : b.beside(x, 0, 0));
  const scaled = (y: Value) => b.offer(eitherWay(b, 'Mul', y, slopes));
  return b.pick(
    () => b.op('Maximum', [x, scaled(x)]),
    () => b.op('Sub', [b.op('Relu', [x]), scaled(b.op('Relu', [b.op('Neg', [x])]))]),
    () => b.op('AddV2', [b.op('Maximum', [x, zero()]), scaled(b.op('Minimum', [x, zero()]))]),
    () => b.op('Add', [b.op('Relu', [x]), scaled(b.op('Sub', [x, b.op('Abs', [x])]))]),
  )();
}

export function activation(b: FloatBuilder, x: Value) {
  return b.pick(
    () => b.op(b.pick('Relu', 'Relu', 'Relu6', 'Elu', 'Sigmoid', 'Tanh', 'Abs', 'Neg', 'Softplus', 'Selu'), [x]),
    () => b.op('LeakyRelu', [x], b.pick({}, {alpha: 0.1}, {alpha: {f: 0}}, {alpha: -0.5}, {alpha: 1.5})),
    () => b.op('Prelu', [x, b.beside(x, -0.3, 0.5)]),
    () => b.op('Mul', [x, b.offer(b.op('Sigmoid', [x]))]),
    () => b.op('Mul', [b.op('Mul', [x, b.filled(1 / 6)]), b.op('Relu6', [b.op('AddV2', [x, b.filled(3)])])]),
    () => clamp(b, x),
    () => spelledPrelu(b, x),
  )();
}

/** With an earlier value of the same shape, or one that broadcasts. */
export function merge(b: FloatBuilder, x: Value) {
  const alike = b.values.filter(other => `${shapeOf(other)}` === `${shapeOf(x)}`);
  const other = b.pick(...(b.chance(0.7) && alike.length > 0 ? alike : b.values));
  const op = b.pick('AddV2', 'AddV2', 'Sub', 'Mul', 'Maximum', 'Minimum', 'SquaredDifference', 'AddN');
  return op === 'AddN' ? b.op(op, [x, other, b.pick(x, other)], {N: 3}) : eitherWay(b, op, x, other);
}

export function gate(b: FloatBuilder, x: Value) {
  fits(rankOf(x) > 1);
  const mean = b.op('Mean', [x, b.ints([b.int(1, rankOf(x) - 1)])], {keep_dims: true});
  return eitherWay(b, 'Mul', x, b.op('Sigmoid', [mean]));
}

/** Integers that look like a ReLU or a PReLU, and must stay integers. */
export function integerArithmetic(b: FloatBuilder, x: Value) {
  const shape = b.op('Shape', [x]);
  const sizes = b.op('Maximum', [b.op('Minimum', [shape, b.ints(b.pick(1000, 2 ** 30))]), b.ints(0)]);
  return b.op('Reshape', [x, sizes]);
}

export function passingOn(b: FloatBuilder, x: Value) {
  return b.op(b.pick('Identity', 'StopGradient', 'Snapshot', 'IdentityN'), [x]);
}

export function fakeQuantized(b: FloatBuilder, x: Value, reach = 4) {
  b.rounds = true;
  const [min, max] = [-reach * b.pick(1, 1, 0.7), reach];
  const options = {num_bits: 8, narrow_range: b.chance(0.3)};
  if (b.chance(0.5)) return b.op('FakeQuantWithMinMaxArgs', [x], {min: {f: min}, max: {f: max}, ...options});
  return b.op('FakeQuantWithMinMaxVars', [x, b.filled(min), b.filled(max)], options);
}
