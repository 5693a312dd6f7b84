import {type Copy, copiesOf} from '../../program/copies.js';
import type {TaskOf} from '../../program/tasks.js';
import {widthOf} from '../../program/value_types.js';
import {sizeOf} from '../../shared/kernel_spec.js';
import {forEachJointOffset} from '../../shared/strided_view.js';
import {forEachPart, type Recorder} from '../call_list.js';
import {COSTS} from '../costs.js';
import {setGrid} from './elements.js';
import {PIECE_VALUES} from './fold.js';
import type {Recording} from './heap.js';
import {imageRows, splitRuns} from './runs.js';
import {shiftOf} from './widths.js';

/** A copy as the micro-kernel takes it: two or more axes around a contiguous run of `bytes`. */
interface Block {
  from: number;
  to: number;
  extents: number[];
  strides: number[][];
  bytes: number;
}

function blockOf({input, from, to, view}: Copy, {inputs, result}: Recording, width: number): Block {
  const extents = [1, 1, ...view.extents];
  const strides = view.strides.map(own => [0, 0, ...own.map(stride => stride * width)]);
  const bytes = strides.every(own => own[own.length - 1] === width) ? extents.pop()! * width : width;
  return {from: inputs[input] + from * width, to: result + to * width, extents, strides, bytes};
}

/** Cuts a block along its first axis that is long enough. One with none stays whole. */
function partsOf(block: Block, wanted: number, threads: number): Block[] {
  const axis = block.extents.findIndex(extent => extent >= threads);
  if (wanted === 1 || axis < 0) return [block];
  const parts: Block[] = [];
  forEachPart(block.extents[axis], wanted, 1, (first, count) =>
    parts.push({
      ...block,
      from: block.from + first * block.strides[0][axis],
      to: block.to + first * block.strides[1][axis],
      extents: block.extents.map((extent, i) => (i === axis ? count : extent)),
    }),
  );
  return parts;
}

function copyBlock(calls: Recorder, block: Block): void {
  const {from, to, extents, bytes} = block;
  const [source, target] = block.strides;
  const row = extents.length - 2;
  const run = extents.length - 1;
  forEachJointOffset(block, row, offsets =>
    calls.plain.copyBlock(
      from + offsets[0],
      to + offsets[1],
      extents[row],
      source[row],
      target[row],
      extents[run],
      source[run],
      target[run],
      bytes,
    ),
  );
}

export function copy(task: TaskOf<'pad' | 'concatenate' | 'view'>, recording: Recording): void {
  const {calls, result} = recording;
  const width = widthOf(task.type);
  if (task.kind === 'pad') {
    const size = sizeOf(task.shape) * width;
    const pair = width === 1 ? (task.level & 255) * 257 : task.level;
    calls.split(size * COSTS.copiedByte, size, PIECE_VALUES, (first, count) =>
      calls.plain.fillLevels(result + first, count, pair),
    );
  }
  const blocks = copiesOf(task).map(each => blockOf(each, recording, width));
  const cost = blocks.reduce(
    (sum, {extents, bytes}) => sum + sizeOf(extents) * (COSTS.copiedRun + bytes * COSTS.copiedByte),
    0,
  );
  calls.step(cost, wanted => {
    // A piece has the same part of each input, so that it writes whole pixels of a concatenation.
    const parts = blocks.map(block => partsOf(block, wanted, Math.min(wanted, calls.threads)));
    for (let part = 0; parts.some(own => part < own.length); part++) {
      calls.piece(() => {
        for (const own of parts) if (part < own.length) copyBlock(calls, own[part]);
      });
    }
  });
}

export function pool(task: TaskOf<'pool'>, {calls, inputs, result}: Recording): void {
  const {batch, rows, columns, channels, mean, inputTypes, type} = task;
  const pixelBytes = channels * widthOf(inputTypes[0]);
  const {inSize, outSize, taps, stride, padBefore} = columns;
  const kind = shiftOf(inputTypes[0]) + (mean ? 2 : 0);
  const zeroPoint = mean?.zeroPoint ?? 0;
  const count = batch * rows.outSize;
  const vectors = count * outSize * Math.ceil(mean ? channels / 8 : pixelBytes / 16);
  splitRuns(calls, vectors * (rows.taps * taps + 8) * COSTS.pooledVector, {
    ...imageRows(result, count, outSize, channels * widthOf(type)),
    begin() {
      if (mean) setGrid(calls, mean.grid);
    },
    record(index, to) {
      const start = (index % rows.outSize) * rows.stride - rows.padBefore;
      const top = Math.max(start, 0);
      const covered = Math.min(start + rows.taps, rows.inSize) - top;
      const from = inputs[0] + (Math.floor(index / rows.outSize) * rows.inSize + top) * inSize * pixelBytes;
      calls.plain.poolRow(from, covered, inSize, channels, outSize, taps, stride, padBefore, kind, zeroPoint, to);
    },
  });
}

export function resize(
  {rows, columns, bilinear, inputShapes, inputTypes, type}: TaskOf<'resize'>,
  {calls, inputs, result}: Recording,
): void {
  const [batch, height, width, channels] = inputShapes[0];
  const pixelBytes = channels * widthOf(inputTypes[0]);
  const [down, across] = bilinear?.denominators ?? [0, 0];
  const list = new Int32Array(columns.first.length * 3);
  columns.weights.forEach((weight, i) =>
    list.set(
      [columns.first[i] * pixelBytes, columns.second[i] * pixelBytes, (across - weight) | (weight << 16)],
      i * 3,
    ),
  );
  const first = calls.constant(list);
  const end = first + list.byteLength;
  const count = batch * rows.first.length;
  const pixelCost = COSTS.copiedRun + channels * (bilinear ? COSTS.scalarValue : COSTS.copiedByte);
  splitRuns(calls, count * columns.first.length * pixelCost, {
    ...imageRows(result, count, columns.first.length, channels * widthOf(type)),
    begin() {
      if (bilinear) setGrid(calls, bilinear.grid);
    },
    record(index, to) {
      const row = index % rows.first.length;
      const image = inputs[0] + Math.floor(index / rows.first.length) * height * width * pixelBytes;
      const top = image + rows.first[row] * width * pixelBytes;
      const bottom = image + rows.second[row] * width * pixelBytes;
      const weight = rows.weights[row];
      if (bilinear)
        calls.plain.bilinearRow(
          top,
          bottom,
          down - weight,
          weight,
          first,
          end,
          channels,
          bilinear.zeroPoint,
          shiftOf(inputTypes[0]),
          to,
        );
      else calls.plain.nearestRow(top, first, end, pixelBytes, to);
    },
  });
}
