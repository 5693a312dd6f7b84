import {sizeOf} from '../shared/kernel_spec.js';
import {type JointView, jointView, stridesOf} from '../shared/strided_view.js';
import type {TaskOf} from './tasks.js';

/** A block of one input and its place in the result. The view's strides are those of the two, in that order. */
export interface Copy {
  input: number;
  from: number;
  to: number;
  view: JointView;
}

/** A task that moves levels, as blocks to copy. */
export function copiesOf(task: TaskOf<'pad' | 'concatenate' | 'view'>): Copy[] {
  if (task.kind === 'view') {
    const {extents, strides} = task.view;
    return [{input: 0, from: task.offset, to: 0, view: jointView(extents, [strides, stridesOf(extents)])}];
  }
  const strides = stridesOf(task.shape);
  let to = task.kind === 'pad' ? task.before.reduce((sum, count, axis) => sum + count * strides[axis], 0) : 0;
  const copies = task.inputShapes.map((shape, input) => {
    const copy = {input, from: 0, to, view: jointView(shape, [stridesOf(shape), strides])};
    if (task.kind === 'concatenate') to += shape[task.axis] * strides[task.axis];
    return copy;
  });
  return copies.filter(({view}) => sizeOf(view.extents) > 0);
}
