import {sizeOf} from '../../shared/kernel_spec.js';
import {broadcastStrides, forEachJointOffset, jointView} from '../../shared/strided_view.js';
import type {Heap, Run, Scratch} from './heap.js';

/** So many words of each operand stay in the first-level cache together. */
const BLOCK = 1536;

/** Turns `count` levels into words, or words into levels. */
export type Decode = (from: number, count: number, to: number) => unknown;

/** An input with its way to words, or the address of constant words. With no way, it is whole and stays levels. */
export type Operand = {shape: number[]} & ({input: number; decode?: Decode} | {words: number});

/** Makes `count` levels from a block of each operand. `at` is the address of the scratch. */
export type Join = (blocks: number[], count: number, to: number, at: number) => void;

/** Applies an operator for each operand but the first, from left to right, and has `finish` make levels of the totals. */
export function inTurn({wasm}: Heap, scratch: Scratch, operators: number[], finish: Decode): Join {
  const totals = scratch.reserve(BLOCK * 4);
  return (blocks, count, to, at) => {
    let total = blocks[0];
    for (let i = 1; i < blocks.length; i++) {
      wasm.applyOperator(operators[i], total, blocks[i], count, at + totals);
      total = at + totals;
    }
    finish(total, count, to);
  };
}

/** Broadcasts operands, and joins them a block at a time. */
export function fold({wasm}: Heap, scratch: Scratch, shape: number[], operands: Operand[], join: Join): Run {
  const view = jointView(
    shape,
    operands.map(operand => broadcastStrides(operand.shape)),
  );
  const rank = view.extents.length;
  const rows = view.extents[rank - 2] ?? 1;
  const length = view.extents[rank - 1];
  const rowsPerBlock = Math.max(1, Math.floor(BLOCK / length));
  const blocks = operands.map(() => 0);

  const readers = operands.map((operand, i) => {
    const size = sizeOf(operand.shape);
    const repeats = size < sizeOf(shape);
    const rowStride = view.strides[i][rank - 2] ?? 0;
    const stride = view.strides[i][rank - 1];
    const block = scratch.reserve(BLOCK * 4);
    const decoded = repeats && 'input' in operand ? scratch.reserve(size * 4) : 0;
    let held = '';
    return {
      start(inputs: number[], at: number): void {
        held = '';
        if (repeats && 'input' in operand) operand.decode!(inputs[operand.input], size, at + decoded);
      },
      /** The address of one block. */
      read(
        inputs: number[],
        at: number,
        offset: number,
        row: number,
        rowCount: number,
        column: number,
        count: number,
      ): number {
        const first = offset + row * rowStride + column * stride;
        const words = 'words' in operand ? operand.words : at + decoded;
        if (!repeats && 'words' in operand) return words + first * 4;
        if (!repeats && 'input' in operand) {
          if (!operand.decode) return inputs[operand.input] + first;
          operand.decode(inputs[operand.input] + first, rowCount * count, at + block);
        } else if (held !== (held = `${first} ${rowCount} ${count}`)) {
          const [runs, bytes] = stride === 0 ? [count, 4] : [1, count * 4];
          wasm.copyBlock(words + first * 4, at + block, rowCount, rowStride * 4, count * 4, runs, 0, 4, bytes);
        }
        return at + block;
      },
    };
  });

  return (inputs, result, at) => {
    for (const reader of readers) reader.start(inputs, at);
    let to = result;
    forEachJointOffset(view, rank - 2, offsets => {
      for (let row = 0; row < rows; row += rowsPerBlock) {
        for (let column = 0; column < length; column += BLOCK) {
          const rowCount = Math.min(rowsPerBlock, rows - row);
          const count = Math.min(BLOCK, length - column);
          for (let i = 0; i < readers.length; i++)
            blocks[i] = readers[i].read(inputs, at, offsets[i], row, rowCount, column, count);
          join(blocks, rowCount * count, to, at);
          to += rowCount * count;
        }
      }
    });
  };
}
