// The meanings of the nodes between integers and floats.
import {decodingTable, levelOf, OPERATIONS} from '../../../kernels/program/levels.js';
import type {Grid, LevelType, Term} from '../../../kernels/program/steps.js';
import {endsOf, typeOfGrid} from '../../../kernels/program/value_types.js';
import {asGrid, byteOffsetOf, GIVEN_LEVELS, quantizationOf, shifted, WIDE} from '../quantization.js';
import {type Decoded, type Item, type Meaning, need, rangeOf, type Reading} from './meanings.js';
import {inProduct, onItsGrid, underCeilings} from './read_wide.js';
import {isWide} from './terms.js';

export function onGrid(reading: Reading, {item, decoding}: Decoded, grid: Grid): Item {
  if (item.type === 'int8' && typeOfGrid(grid) === 'int8') {
    const floats = decodingTable(decoding);
    return reading.mapLevels(item, level => levelOf(floats[level + 128], grid));
  }
  const [min, max] = rangeOf(item);
  const isSameLine =
    'scale' in decoding && decoding.scale === Math.fround(grid.scale) && decoding.zeroPoint === grid.zeroPoint;
  if (isSameLine && item.type === typeOfGrid(grid) && min >= grid.min && max <= grid.max) return item;
  return reading.add({op: 'combine', terms: [{operator: 'add', decoding}], grid}, item);
}

/** Arithmetic on scalars and on tables of one value, such as `x * sigmoid(x)`, is itself a table of that value. */
function asTable(reading: Reading, terms: Term[], inputs: Item[], grid: Grid): Item | undefined {
  const [source, ...others] = inputs.map(item => (item.step.op === 'table' ? (item.inputs[0] as Item) : item));
  if (others.some(other => other !== source) || terms.some(term => 'shape' in term && term.shape.length > 0))
    return undefined;
  const waiting = [...inputs];
  const operands = terms.map(term => {
    if ('constant' in term) return new Float32Array(256).fill(term.constant[0]);
    const floats = decodingTable(term.decoding!);
    const {step} = waiting.shift()!;
    return step.op === 'table' ? Float32Array.from(step.table, level => floats[level + 128]) : floats;
  });
  const totals = operands.reduce((total, operand, term) =>
    total.map((value, i) => OPERATIONS[terms[term].operator](value, operand[i])),
  );
  return reading.mapLevels(source, level => levelOf(totals[level + 128], grid));
}

function quantized(reading: Reading, grid: Grid): Item {
  const [x] = reading.node.inputs;
  const meaning = reading.meanings.get(x);
  switch (meaning?.kind) {
    case 'decoded':
      return onGrid(reading, meaning, grid);
    case 'awaiting':
      return meaning.quantize(grid);
    case 'terms': {
      const {terms, inputs} = meaning;
      const isPlain = terms.every(({functions}) => !functions);
      const hasFewLevels = isPlain && !isWide(meaning) && typeOfGrid(grid) === 'int8';
      const simpler = hasFewLevels ? asTable(reading, terms, inputs as Item[], grid) : underCeilings(reading, x, grid);
      return simpler ?? reading.add({op: 'combine', terms, grid}, ...inputs);
    }
    case 'floats':
      return inProduct(reading, x, step => onItsGrid(step, grid)) ?? reading.add({op: 'quantize', grid}, meaning.item);
    default:
      need(!reading.graph.weight(x));
      return reading.add({op: 'quantize', grid}, x);
  }
}

export function quantize(reading: Reading): Meaning {
  const grid = need(asGrid(quantizationOf(reading.graph, reading.node)));
  const offset = byteOffsetOf(grid) ?? 0;
  const signed = shifted(grid, -offset);
  need(typeOfGrid(signed) === 'int8' || reading.node.flag(WIDE));
  return {kind: 'levels', item: quantized(reading, signed), offset};
}

/** The levels of a model's input, which must lie in their type. */
function givenLevels(reading: Reading, grid: Grid): {item: Item; offset: number} | undefined {
  const {graph, node} = reading;
  const [x] = node.inputs;
  if (node.flag(WIDE)) return {item: reading.add({op: 'narrow', offset: 0, type: 'int16'}, x), offset: 0};
  const offset = graph.nodes.get(x)?.flag(GIVEN_LEVELS) ? byteOffsetOf(grid) : undefined;
  return offset === undefined ? undefined : {item: reading.add({op: 'narrow', offset}, x), offset};
}

export function dequantize(reading: Reading): Meaning {
  const {graph, node} = reading;
  const [x] = node.inputs;
  const grid = need(asGrid(quantizationOf(graph, node)));
  const {item, offset} = givenLevels(reading, grid) ?? need(reading.as('levels', x));
  const {scale, zeroPoint} = shifted(grid, -offset);
  const [min, max] = endsOf(item.type as LevelType);
  need(zeroPoint >= min && zeroPoint <= max);
  return {kind: 'decoded', item, decoding: {scale, zeroPoint}};
}

/** A lookup in 256 floats, by integers from 0 to 255. */
export function gather(reading: Reading): Meaning {
  const {graph, node} = reading;
  const {item, offset} = need(reading.as('levels', node.inputs[1]));
  need(offset === 128 && `${graph.shapeOf(node.inputs[0])}` === '256' && node.number('batch_dims') === 0);
  const table = graph.constant(node.inputs[0])?.values;
  return {kind: 'decoded', item, decoding: {table: need(table instanceof Float32Array && table)}};
}
