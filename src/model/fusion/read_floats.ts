// The meanings of the float ops that lie between products: normalization, softmax, attention, masks and lookups.
// They are read op by op, so any spelling of a layer has steps.
import type {Step, StepFields} from '../../../kernels/program/steps.js';
import {sizeOf} from '../../../kernels/shared/kernel_spec.js';
import {numberOf} from '../facts/sizes.js';
import {MATRIX_OPS} from '../float_products.js';
import type {Graph} from '../graph.js';
import {measuresOf, moveOf, reductionOf} from '../moves.js';
import {GUARDS, type Node, type Ref} from '../node.js';
import {floatConstant} from '../quantization.js';
import {decodeLevels, narrowest, transposedMatrix, decodeWeight} from '../weights.js';
import {type Item, type Meaning, need, type Reading, type Terms} from './meanings.js';
import {floatsOf} from './read_products.js';
import {applied, finished, floatTerms, joined, termsOf} from './terms.js';

/** Any float value as an input of a step. */
export function operandOf(reading: Reading, ref: Ref): Item | Ref {
  const floats = floatsOf(reading, ref);
  if (floats !== ref) return floats;
  const terms = termsOf(reading, ref);
  return terms.inputs[0] === ref ? ref : finished(reading, terms);
}

function floats(reading: Reading, step: Step, ...inputs: Item['inputs']): Meaning {
  return {kind: 'floats', item: reading.add(step, ...inputs)};
}

function aggregate(of: StepFields['aggregate']['of']): (reading: Reading) => Meaning {
  return reading => {
    const {graph, node} = reading;
    return floats(
      reading,
      {op: 'aggregate', of, ...need(reductionOf(graph, node))},
      operandOf(reading, node.inputs[0]),
    );
  };
}

function softmax(reading: Reading): Meaning {
  const ofRows = (of: 'max' | 'sum', x: Item | Ref): Terms =>
    floatTerms(reading.add({op: 'aggregate', of, axes: [-1], keepDims: true}, x));
  const [given] = reading.node.inputs;
  const shift = reading.graph.producer(given, 'Sub');
  const x = operandOf(reading, shift?.flag(GUARDS) ? shift.inputs[0] : given);
  const powers = finished(reading, applied(joined(reading, floatTerms(x), 'subtract', ofRows('max', x)), 'exp'));
  return joined(
    reading,
    floatTerms(powers),
    'multiply',
    floatTerms(finished(reading, applied(ofRows('sum', powers), 'reciprocal'))),
  );
}

function matrixOf(reading: Reading, ref: Ref, isTransposed: boolean): Item | Ref {
  const x = operandOf(reading, ref);
  if (!isTransposed) return x;
  const order = [...need(reading.floats!.facts.of(ref).shape).keys()];
  return reading.add({op: 'transpose', order: [...order.slice(0, -2), ...order.slice(-2).reverse()]}, x);
}

function matmul(reading: Reading): Meaning {
  const {graph, node} = reading;
  const [a, b] = node.inputs;
  const left = matrixOf(reading, a, node.flag('transpose_a') || node.flag('adj_x'));
  const isTransposed = node.flag('transpose_b') || node.flag('adj_y');
  const given = graph.weight(graph.producer(b, 'UniformDequantize')?.inputs[0] ?? b);
  if (!given) return floats(reading, {op: 'matmul', weights: null}, left, matrixOf(reading, b, isTransposed));
  const {shape, dtype} = given.spec;
  need(dtype === 'float32' && shape.length === 2 && sizeOf(shape) <= reading.floats!.mostWeights);
  const stored = isTransposed ? transposedMatrix(given) : given;
  const weights = reading.kernel(`${b} floats ${isTransposed}`, () => decodeWeight(stored)!.values as Float32Array);
  return floats(reading, {op: 'matmul', weights, shape: stored.spec.shape}, left);
}

/** Keras adds a table's length to negative indices. Gives them as they were. */
function unwrapped(graph: Graph, indices: Ref, rows: number): Ref | undefined {
  const [isNegative, raised, given] = graph.producer(indices, 'SelectV2')?.inputs ?? [];
  const isOf = (node: Node | undefined, number: number): boolean =>
    node?.inputs[0] === given && `${graph.list(node.inputs[1])}` === `${number}`;
  return given && isOf(graph.producer(isNegative, 'Less'), 0) && isOf(graph.producer(raised, 'AddV2'), rows)
    ? given
    : undefined;
}

export function picksRows(graph: Graph, node: Node): boolean {
  return node.is('GatherV2') && graph.list(node.inputs[2])?.[0] === 0 && node.number('batch_dims', 0) === 0;
}

function lookUp(reading: Reading): Meaning {
  const {graph, node} = reading;
  const [table, indices] = node.inputs;
  const stored = need(picksRows(graph, node) && !graph.weight(indices) && graph.weight(table));
  const {shape, dtype, quantization} = stored.spec;
  // The table must not grow, nor be stored twice.
  need(graph.readersOf(table).every(reader => reader.is('GatherV2')) && (dtype === 'int32' || !quantization));
  const offset = quantization?.dtype === 'uint8' && quantization.min === 0 ? 128 : 0;
  const weights = reading.kernel(`${table} rows`, () => {
    const values = decodeLevels(stored, offset) ?? decodeWeight(stored)?.values;
    return values instanceof Int32Array ? narrowest(values) : values;
  });
  const type = weights instanceof Float32Array ? 'float32' : weights instanceof Int8Array ? 'int8' : 'int16';
  const given = unwrapped(graph, indices, shape[0]);
  const item = reading.add({op: 'gather', weights, type, shape, wraps: Boolean(given)}, given ?? indices);
  return type === 'float32' ? {kind: 'floats', item} : {kind: 'levels', item, offset};
}

function cast(reading: Reading): Meaning {
  const {attr, inputs} = reading.node;
  const {item, offset} = need(attr.DstT?.type === 'DT_FLOAT' && reading.as('levels', inputs[0]));
  return {kind: 'decoded', item, decoding: {scale: 1, zeroPoint: 0 - offset}};
}

/** Each operand is 0 where the other is chosen, and they are added. */
function select(reading: Reading): Meaning {
  const {graph, node, meanings} = reading;
  const [condition, a, b] = node.inputs;
  const reduced = node.flag(GUARDS) && reading.as('floats', b);
  if (reduced) return reduced;
  const decoding = {scale: 1, zeroPoint: 0};
  // In a loop, a mask's rows are floats already.
  const mask: Terms =
    meanings.has(condition) || reading.floats!.facts.of(condition).isFloat
      ? floatTerms(operandOf(reading, condition))
      : {
          kind: 'terms',
          terms: [{operator: 'add', decoding}],
          inputs: [reading.add({op: 'narrow', offset: 0}, condition)],
        };
  const chosen = joined(reading, termsOf(reading, a), 'mask', mask);
  const other = floatConstant(graph, b);
  if (other?.shape.length === 0 && other.values[0] === 0) return chosen;
  return joined(
    reading,
    chosen,
    'add',
    joined(reading, termsOf(reading, b), 'mask', joined(reading, mask, 'subtract', 1)),
  );
}

/** A Fill, a BroadcastTo, or a Tile of axes of size 1. */
function broadcast(reading: Reading): Meaning {
  const {graph, node} = reading;
  const [x, list] = node.is('Fill') ? [...node.inputs].reverse() : node.inputs;
  const {shape: given, measured} = need(measuresOf(graph, list));
  const isOne = (axis: number): boolean => numberOf(reading.floats!.facts.of(x).shape?.[axis]) === 1;
  const shape = node.is('Tile') ? given.map((times, axis) => (times === 1 ? null : need(isOne(axis) && times))) : given;
  return floats(reading, {op: 'broadcast', shape}, operandOf(reading, x), ...reading.measuring(measured));
}

function pack(reading: Reading): Meaning {
  const axis = reading.node.number('axis');
  const parts = reading.node.inputs.map(ref => reading.add({op: 'expand', axis}, operandOf(reading, ref)));
  return floats(reading, {op: 'concatenate', axis}, ...parts);
}

function movedFloats(reading: Reading): Meaning {
  const {step, operands, measured, fill = 0} = need(moveOf(reading.graph, reading.node));
  const inputs = operands.map(ref => operandOf(reading, ref));
  return floats(
    reading,
    need(Object.is(fill, 0) && step && !/pool|resize/.test(step.op) && step),
    ...inputs,
    ...reading.measuring(measured),
  );
}

const READERS = new Map<string, (reading: Reading) => Meaning>([
  ...MATRIX_OPS.map(op => [op, matmul] as const),
  ...Object.entries({
    Mean: aggregate('mean'),
    Sum: aggregate('sum'),
    Max: aggregate('max'),
    Softmax: softmax,
    GatherV2: lookUp,
    Cast: cast,
    SelectV2: select,
    Fill: broadcast,
    BroadcastTo: broadcast,
    Tile: broadcast,
    Pack: pack,
  }),
]);

export function floatMeaning(reading: Reading): Meaning {
  return (READERS.get(reading.node.op) ?? movedFloats)(reading);
}
