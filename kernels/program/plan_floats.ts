// Plans the steps between a transformer's products. `where` starts their errors.
import {broadcastShape} from '../shared/add.js';
import {fail, show} from '../shared/checks.js';
import {broadcastStrides, jointView} from '../shared/strided_view.js';
import {planReduction} from './plan_arithmetic.js';
import type {StepFields} from './steps.js';
import type {Work} from './tasks.js';

export function aggregate(where: string, step: StepFields['aggregate'], [input]: number[][]): Work {
  return {kind: 'aggregate', of: step.of, ...planReduction(where, step, input)};
}

export function matmul(where: string, step: StepFields['matmul'], [a, given]: number[][]): Work {
  const b = step.weights ? step.shape : given;
  const [rows, depth] = a.slice(-2);
  const [length, columns] = b.slice(-2);
  if (columns === undefined || depth !== length) fail(where, `the shapes ${show(a)} and ${show(b)} do not multiply`);
  const stack = broadcastShape(where, a.slice(0, -2), b.slice(0, -2));
  const stridesIn = (shape: number[]): number[] =>
    broadcastStrides([...stack.slice(shape.length - 2).fill(1), ...shape]);
  const stacks = jointView(stack, [a, b].map(stridesIn));
  return {kind: 'matmul', step, stacks, rows, depth, columns, shape: [...stack, rows, columns], mixesBatch: true};
}

export function gather(_: string, step: StepFields['gather'], [indices]: number[][]): Work {
  return {kind: 'gather', step, shape: [...indices, ...step.shape.slice(1)]};
}
