import type {Value} from '../../program/tasks.js';
import {widthOf} from '../../program/value_types.js';
import {sizeOf} from '../../shared/kernel_spec.js';
import {broadcastStrides, forEachJointOffset, type JointView, jointView} from '../../shared/strided_view.js';
import type {Recorder} from '../call_list.js';
import {COSTS} from '../costs.js';
import type {Recording} from './heap.js';
import {splitRuns} from './runs.js';

/** So many words of each operand stay in the first-level cache together. */
const BLOCK = 1536;

/** Pieces of a list of values start at multiples of this: whole vectors, so none spills, and whole cache lines. */
export const PIECE_VALUES = 64;

/** Turns `count` levels into words, or words into levels. */
export type Decode = (from: number, count: number, to: number) => void;

/** Values of `width` bytes. Levels have a way to words, unless they are whole and the join takes them as they are. */
export interface Operand {
  shape: number[];
  address: number;
  width: number;
  decode?: Decode;
}

/** Makes `count` results from a block of each operand. */
export type Join = (blocks: number[], count: number, to: number) => void;

/** For each operand: the operator that joins it, unless it is the first, and the functions of the total after it. */
export interface Turn {
  operator: number;
  functions: number[];
}

/** Takes the operands from left to right. The totals are the results, unless `finish` makes those of them. */
export function inTurn(calls: Recorder, turns: Turn[], finish?: Decode): Join {
  const totals = calls.inScratch(BLOCK * 4);
  const passes = turns.reduce((sum, {functions}) => sum + 1 + functions.length, -1);
  return (blocks, count, to) => {
    let total = blocks[0];
    let done = 0;
    const nextTotal = (): number => (total = ++done < passes || finish ? totals : to);
    turns.forEach(({operator, functions}, i) => {
      if (i > 0) calls.plain.applyOperator(operator, total, blocks[i], count, nextTotal());
      for (const name of functions) calls.plain.applyFunction(name, total, count, nextTotal());
    });
    if (finish) finish(total, count, to);
    else if (passes === 0) calls.copy(total, to, 4 * count);
  };
}

/** `rows` runs of `length` values along the last two axes. */
interface Block {
  /** Where it starts in the result, and in each operand. */
  start: number;
  firsts: number[];
  rows: number;
  length: number;
}

function blocksOf(view: JointView): Block[] {
  const rank = view.extents.length;
  const rows = view.extents[rank - 2] ?? 1;
  const length = view.extents[rank - 1];
  const rowsPerBlock = Math.max(1, Math.floor(BLOCK / length));
  const blocks: Block[] = [];
  let start = 0;
  forEachJointOffset(view, rank - 2, offsets => {
    for (let row = 0; row < rows; row += rowsPerBlock) {
      for (let column = 0; column < length; column += BLOCK) {
        const firsts = view.strides.map((own, i) => offsets[i] + row * (own[rank - 2] ?? 0) + column * own[rank - 1]);
        const block = {
          start,
          firsts,
          rows: Math.min(rowsPerBlock, rows - row),
          length: Math.min(BLOCK, length - column),
        };
        blocks.push(block);
        start += block.rows * block.length;
      }
    }
  });
  return blocks;
}

interface Reader {
  /** Forgets what the scratch holds. */
  reset(): void;
  /** The address of the operand's part of a block. */
  read(first: number, block: Block): number;
}

function wholeReader(calls: Recorder, {address, width, decode}: Operand): Reader {
  const words = calls.inScratch(BLOCK * 4);
  return {
    reset() {},
    read(first, {rows, length}) {
      if (!decode) return address + first * width;
      decode(address + first * width, rows * length, words);
      return words;
    },
  };
}

/** Records a step that decodes all of an operand, unless it is words already. */
function wordsOf(calls: Recorder, {shape, address, width, decode}: Operand): number {
  if (!decode) return address;
  const size = sizeOf(shape);
  const words = calls.inArena(size * 4);
  calls.split(size * COSTS.vectorValue, size, PIECE_VALUES, (first, count) =>
    decode(address + first * width, count, words + first * 4),
  );
  return words;
}

function repeatingReader(calls: Recorder, operand: Operand, strides: number[]): Reader {
  const rowStride = strides[strides.length - 2] ?? 0;
  const isConstantInRow = strides[strides.length - 1] === 0;
  const source = wordsOf(calls, operand);
  const words = calls.inScratch(BLOCK * 4);
  let held = '';
  return {
    reset() {
      held = '';
    },
    read(first, {rows, length}) {
      const wanted = `${first} ${rows} ${length}`;
      const runs = isConstantInRow ? length : 1;
      if (held !== wanted)
        calls.plain.copyBlock(
          source + first * 4,
          words,
          rows,
          rowStride * 4,
          length * 4,
          runs,
          0,
          4,
          (length * 4) / runs,
        );
      held = wanted;
      return words;
    },
  };
}

/** Broadcasts operands, and joins them a block at a time. Each piece starts with `begin`. */
export function fold(
  {shape, type}: Value,
  {calls, result}: Recording,
  operands: Operand[],
  join: Join,
  begin?: () => void,
): void {
  const size = sizeOf(shape);
  const view = jointView(
    shape,
    operands.map(operand => broadcastStrides(operand.shape)),
  );
  const readers = operands.map((operand, i) =>
    sizeOf(operand.shape) < size ? repeatingReader(calls, operand, view.strides[i]) : wholeReader(calls, operand),
  );
  const blocks = blocksOf(view);
  splitRuns(calls, size * operands.length * COSTS.vectorValue, {
    count: blocks.length,
    startOf: index => result + (blocks[index]?.start ?? size) * widthOf(type),
    spilling: blocks.every(({start}) => start % 8 === 0) ? 0 : BLOCK * widthOf(type),
    begin() {
      begin?.();
      for (const reader of readers) reader.reset();
    },
    record(index, to) {
      const block = blocks[index];
      const addresses = readers.map((reader, i) => reader.read(block.firsts[i], block));
      join(addresses, block.rows * block.length, to);
    },
  });
}
