import {levelOf} from '../../program/levels.js';
import type {Stored, TaskOf} from '../../program/tasks.js';
import type {Window} from '../../shared/window.js';

const {fround} = Math;

/** The input positions that a window covers: the first, and the one past the last. */
function covered({inSize, taps, stride, padBefore}: Window, out: number): [number, number] {
  const first = out * stride - padBefore;
  return [Math.max(first, 0), Math.min(first + taps, inSize)];
}

export function pool({batch, rows, columns, channels, mean}: TaskOf<'pool'>, [x]: Stored[], result: Stored): void {
  for (let image = 0, out = 0; image < batch; image++) {
    for (let outRow = 0; outRow < rows.outSize; outRow++) {
      for (let outColumn = 0; outColumn < columns.outSize; outColumn++) {
        const [top, bottom] = covered(rows, outRow);
        const [left, right] = covered(columns, outColumn);
        const count = (bottom - top) * (right - left);
        for (let channel = 0; channel < channels; channel++) {
          let sum = 0;
          let largest = -Infinity;
          for (let row = top; row < bottom; row++) {
            for (let column = left; column < right; column++) {
              const level = x[((image * rows.inSize + row) * columns.inSize + column) * channels + channel];
              sum += level;
              largest = Math.max(largest, level);
            }
          }
          result[out++] = mean ? levelOf(fround(fround(sum - count * mean.zeroPoint) / count), mean.grid) : largest;
        }
      }
    }
  }
}

export function resize(task: TaskOf<'resize'>, [x]: Stored[], result: Stored): void {
  const {rows, columns, bilinear} = task;
  const [batch, height, width, channels] = task.inputShapes[0];
  const at = (image: number, row: number, column: number, channel: number): number =>
    x[((image * height + row) * width + column) * channels + channel];
  const interpolate = (image: number, row: number, column: number, channel: number): number => {
    const {denominators, zeroPoint, grid} = bilinear!;
    const across = (source: number): number =>
      (at(image, source, columns.first[column], channel) - zeroPoint) * (denominators[1] - columns.weights[column]) +
      (at(image, source, columns.second[column], channel) - zeroPoint) * columns.weights[column];
    const weight = rows.weights[row];
    const above = fround(across(rows.first[row]) * (denominators[0] - weight));
    return levelOf(fround(above + fround(across(rows.second[row]) * weight)), grid);
  };
  for (let image = 0, out = 0; image < batch; image++) {
    for (let row = 0; row < rows.first.length; row++) {
      for (let column = 0; column < columns.first.length; column++) {
        for (let channel = 0; channel < channels; channel++) {
          result[out++] = bilinear
            ? interpolate(image, row, column, channel)
            : at(image, rows.first[row], columns.first[column], channel);
        }
      }
    }
  }
}
