import type {Stored, TaskOf} from '../../program/tasks.js';
import {forEachJointOffset} from '../../shared/strided_view.js';

const {fround} = Math;

/** Neighbouring values go to four sums in turn, as they do to the lanes of a vector. A maximum is never -0. */
export function aggregate({of, size, inner}: TaskOf<'aggregate'>, [x]: Float32Array[], result: Float32Array): void {
  for (let out = 0; out < result.length; out++) {
    const first = (out - (out % inner)) * size + (out % inner);
    const sums = [0, 0, 0, 0];
    let largest = -Infinity;
    for (let i = 0; i < size; i++) {
      sums[inner > 1 ? 0 : i % 4] += x[first + i * inner];
      largest = Math.max(largest, x[first + i * inner]);
    }
    result[out] = of === 'max' ? largest + 0 : (sums[0] + sums[2] + (sums[1] + sums[3])) / (of === 'mean' ? size : 1);
  }
}

export function matmul(task: TaskOf<'matmul'>, [a, given]: Float32Array[], result: Float32Array): void {
  const {step, stacks, rows, depth, columns} = task;
  const b = step.weights ?? given;
  let out = 0;
  forEachJointOffset(stacks, stacks.extents.length, ([left, right]) => {
    for (let row = 0; row < rows; row++, out += columns) {
      for (let i = 0; i < depth; i++) {
        const value = a[left + row * depth + i];
        for (let column = 0; column < columns; column++)
          result[out + column] += fround(value * b[right + i * columns + column]);
      }
    }
  });
}

export function gather({step: {weights, shape}}: TaskOf<'gather'>, [indices]: Int32Array[], result: Stored): void {
  const length = weights.length / shape[0];
  indices.forEach((index, i) => {
    const first = ((index + shape[0]) % shape[0]) * length;
    result.set(weights.subarray(first, first + length), i * length);
  });
}
