// The meanings of the ops that move values: the same step on their levels.
import {decodeLevel, decodingTable} from '../../../kernels/program/levels.js';
import type {Decoding, Step} from '../../../kernels/program/steps.js';
import type {Move} from '../moves.js';
import {onGrid} from './read_edges.js';
import {type Decoded, type Levels, type Meaning, need, type Reading} from './meanings.js';

function decodingOf(meaning: Levels | Decoded): Decoding {
  return meaning.kind === 'decoded' ? meaning.decoding : {scale: 1, zeroPoint: -meaning.offset};
}

/** What each level from -128 to 127 stands for. */
function valuesOf(meaning: Levels | Decoded): Float32Array {
  return decodingTable(decodingOf(meaning));
}

function concatenated(reading: Reading, step: Step, parts: (Levels | Decoded)[]): Meaning | undefined {
  const first = valuesOf(parts[0]);
  const isAlike = (part: Levels | Decoded): boolean =>
    part.item.type === parts[0].item.type && valuesOf(part).every((value, i) => Object.is(value, first[i]));
  if (parts.every(isAlike)) return undefined;
  const decoded = parts.map(part => need(part.kind === 'decoded' && part));
  return {kind: 'awaiting', quantize: grid => reading.add(step, ...decoded.map(part => onGrid(reading, part, grid)))};
}

/** The level that stands for exactly this value. */
function levelFor(meaning: Levels | Decoded, value: number): number {
  const decoding = decodingOf(meaning);
  const level =
    meaning.item.type === 'int16' && 'scale' in decoding
      ? Math.round(value / decoding.scale) + decoding.zeroPoint
      : valuesOf(meaning).findIndex(each => Object.is(each, value)) - 128;
  need(Object.is(decodeLevel(level, decoding), value));
  return level;
}

export function moved(reading: Reading, {step, operands, measured, fill}: Move): Meaning {
  if (!step) {
    const meaning = need(reading.meanings.get(operands[0]));
    need(meaning.kind !== 'sums' || reading.graph.hasSoleReader(operands[0]));
    return meaning.kind === 'levels' ? {...meaning, sums: undefined} : meaning;
  }
  // A sequence is pooled as an image, and then loses that axis.
  const awaiting = step.op === 'squeeze' && reading.as('awaiting', operands[0]);
  if (awaiting) return {kind: 'awaiting', quantize: grid => reading.add(step, awaiting.quantize(grid))};
  const parts = operands.map(ref => need(reading.as('levels', ref) ?? reading.as('decoded', ref)));
  const mixed = parts.length > 1 && concatenated(reading, step, parts);
  if (mixed) return mixed;
  const [first] = parts;
  const values = valuesOf(first);
  // The largest level must stand for the largest value.
  if ('mean' in step) need(values.every((value, i) => i === 0 || value >= values[i - 1]));
  const filled = step.op === 'pad' ? {...step, level: levelFor(first, fill!)} : step;
  const item = reading.add(filled, ...parts.map(part => part.item), ...reading.measuring(measured));
  return first.kind === 'levels' ? {kind: 'levels', item, offset: first.offset} : {...first, item};
}
