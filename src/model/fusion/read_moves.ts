// The meanings of the ops that move values: the same step on their levels.
import {decodingTable} from '../../../kernels/program/levels.js';
import type {Step} from '../../../kernels/program/steps.js';
import type {Move} from '../moves.js';
import {onGrid} from './read_edges.js';
import {type Decoded, type Levels, type Meaning, need, type Reading} from './meanings.js';

/** What each level stands for, from -128. */
function valuesOf(meaning: Levels | Decoded): Float32Array {
  return decodingTable(meaning.kind === 'decoded' ? meaning.decoding : {scale: 1, zeroPoint: -meaning.offset});
}

function concatenated(reading: Reading, step: Step, parts: (Levels | Decoded)[]): Meaning | undefined {
  const first = valuesOf(parts[0]);
  if (parts.every(part => valuesOf(part).every((value, i) => Object.is(value, first[i])))) return undefined;
  const decoded = parts.map(part => need(part.kind === 'decoded' && part));
  return {kind: 'awaiting', quantize: grid => reading.add(step, ...decoded.map(part => onGrid(reading, part, grid)))};
}

export function moved(reading: Reading, {step, operands, fill}: Move): Meaning {
  if (!step) {
    const meaning = need(reading.meanings.get(operands[0]));
    need(meaning.kind !== 'sums' || reading.graph.hasSoleReader(operands[0]));
    return meaning.kind === 'levels' ? {...meaning, sums: undefined} : meaning;
  }
  const parts = operands.map(ref => need(reading.as('levels', ref) ?? reading.as('decoded', ref)));
  const mixed = parts.length > 1 && concatenated(reading, step, parts);
  if (mixed) return mixed;
  const [first] = parts;
  const values = valuesOf(first);
  // The largest level must stand for the largest value.
  if ('mean' in step) need(values.every((value, i) => i === 0 || value >= values[i - 1]));
  const filled = step.op === 'pad' ? {...step, level: values.findIndex(value => Object.is(value, fill)) - 128} : step;
  const item = reading.add(filled, ...parts.map(part => part.item));
  return first.kind === 'levels' ? {kind: 'levels', item, offset: first.offset} : {...first, item};
}
