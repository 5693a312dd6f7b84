import {copiesOf} from '../../program/copies.js';
import type {TaskOf} from '../../program/tasks.js';
import {sizeOf} from '../../shared/kernel_spec.js';
import {forEachJointOffset} from '../../shared/strided_view.js';
import {setGrid} from './elements.js';
import type {Run, Scratch, Store} from './heap.js';

export function copy(task: TaskOf<'pad' | 'concatenate' | 'view'>, {heap}: Store): Run {
  const blocks = copiesOf(task).map(({view, ...places}) => {
    // The micro-kernel takes the last two axes around a contiguous run.
    const extents = [1, 1, ...view.extents];
    const strides = view.strides.map(own => [0, 0, ...own]);
    const bytes = strides.every(own => own[own.length - 1] === 1) ? extents.pop()! : 1;
    return {...places, view: {extents, strides}, bytes};
  });
  return (inputs, result) => {
    if (task.kind === 'pad') heap.i8.fill(task.level, result, result + sizeOf(task.shape));
    for (const {input, from, to, view, bytes} of blocks) {
      const {
        extents,
        strides: [source, target],
      } = view;
      const row = extents.length - 2;
      const run = extents.length - 1;
      forEachJointOffset(view, row, offsets => {
        const first = inputs[input] + from + offsets[0];
        const place = result + to + offsets[1];
        heap.wasm.copyBlock(
          first,
          place,
          extents[row],
          source[row],
          target[row],
          extents[run],
          source[run],
          target[run],
          bytes,
        );
      });
    }
  };
}

export function pool({batch, rows, columns, channels, mean}: TaskOf<'pool'>, {heap}: Store): Run {
  const {inSize, outSize, taps, stride, padBefore} = columns;
  const isMean = Number(mean !== null);
  const zeroPoint = mean?.zeroPoint ?? 0;
  return ([x], result) => {
    if (mean) setGrid(heap, mean.grid);
    for (let image = 0, to = result; image < batch; image++) {
      for (let row = 0; row < rows.outSize; row++, to += outSize * channels) {
        const start = row * rows.stride - rows.padBefore;
        const top = Math.max(start, 0);
        const covered = Math.min(start + rows.taps, rows.inSize) - top;
        const from = x + (image * rows.inSize + top) * inSize * channels;
        heap.wasm.poolRow(from, covered, inSize, channels, outSize, taps, stride, padBefore, isMean, zeroPoint, to);
      }
    }
  };
}

export function resize({rows, columns, bilinear, inputShapes}: TaskOf<'resize'>, {heap}: Store, scratch: Scratch): Run {
  const [batch, height, width, channels] = inputShapes[0];
  const [down, across] = bilinear?.denominators ?? [0, 0];
  const list = new Int32Array(columns.first.length * 3);
  columns.weights.forEach((weight, i) =>
    list.set([columns.first[i] * channels, columns.second[i] * channels, (across - weight) | (weight << 16)], i * 3),
  );
  const place = scratch.reserve(list.byteLength);
  return ([x], result, at) => {
    const first = at + place;
    const end = at + place + list.byteLength;
    heap.i32.set(list, first / 4);
    if (bilinear) setGrid(heap, bilinear.grid);
    for (let image = 0, to = result; image < batch; image++) {
      for (let row = 0; row < rows.first.length; row++, to += columns.first.length * channels) {
        const top = x + (image * height + rows.first[row]) * width * channels;
        const bottom = x + (image * height + rows.second[row]) * width * channels;
        const weight = rows.weights[row];
        if (bilinear)
          heap.wasm.bilinearRow(top, bottom, down - weight, weight, first, end, channels, bilinear.zeroPoint, to);
        else heap.wasm.nearestRow(top, first, end, channels, to);
      }
    }
  };
}
