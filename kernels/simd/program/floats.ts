import {AGGREGATES} from '../../program/steps.js';
import type {TaskOf} from '../../program/tasks.js';
import {sizeOf} from '../../shared/kernel_spec.js';
import {forEachJointOffset} from '../../shared/strided_view.js';
import {forEachPart} from '../call_list.js';
import {COSTS} from '../costs.js';
import type {Recording, Store} from './heap.js';

export function kept(store: Store, values: ArrayBufferView): number {
  return store.once(values, 'kept', () => store.keep(values));
}

export function aggregate({of, size, inner, shape}: TaskOf<'aggregate'>, {calls, inputs, result}: Recording): void {
  const total = sizeOf(shape);
  calls.split(total * size * COSTS.vectorValue, total, inner, (first, count) =>
    calls.plain.aggregate(inputs[0] + first * size * 4, count, size, inner, AGGREGATES.indexOf(of), result + first * 4),
  );
}

export function matmul(task: TaskOf<'matmul'>, {calls, store, inputs, result}: Recording): void {
  const {step, stacks, rows, depth, columns, shape} = task;
  const b = step.weights ? kept(store, step.weights) : inputs[1];
  calls.step(sizeOf(shape) * depth * COSTS.floatProduct, wanted => {
    let rowsBefore = 0;
    forEachJointOffset(stacks, stacks.extents.length, ([left, right]) => {
      forEachPart(rows, Math.ceil(wanted / sizeOf(stacks.extents)), 2, (row, count) => {
        const to = result + (rowsBefore + row) * columns * 4;
        const a = inputs[0] + (left + row * depth) * 4;
        calls.piece(() => calls.plain.multiplyFloats(a, b + right * 4, count, depth, columns, to));
      });
      rowsBefore += rows;
    });
  });
}

export function gather({step, inputShapes}: TaskOf<'gather'>, {calls, store, inputs, result}: Recording): void {
  const table = kept(store, step.weights);
  const [rows] = step.shape;
  const bytes = step.weights.byteLength / rows;
  calls.step(0, () => calls.plain.gatherRows(inputs[0], sizeOf(inputShapes[0]), table, rows, bytes, result));
}
