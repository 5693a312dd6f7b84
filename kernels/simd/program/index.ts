import {planArena} from '../../program/arena.js';
import {inParts} from '../../program/parts.js';
import type {Schedule} from '../../program/plan.js';
import type {ProgramPlan} from '../../program/program.js';
import type {TaskKind, TaskOf} from '../../program/tasks.js';
import {type HostTensor, sizeOf, type Values} from '../../shared/kernel_spec.js';
import {OVERRUN} from '../memory.js';
import {combine, constant, dequantize, narrow, quantize, sum, table, widen} from './elements.js';
import {Heap, type Run, Scratch, type Store} from './heap.js';
import {copy, pool, resize} from './moves.js';
import {hybrid, product} from './products.js';
import {multiplierFor} from './weights.js';

const COMPILERS: {[Kind in Exclude<TaskKind, 'alias'>]: (task: TaskOf<Kind>, store: Store, scratch: Scratch) => Run} = {
  quantize,
  dequantize,
  narrow,
  widen,
  constant,
  table,
  product,
  hybrid,
  sum,
  combine,
  pool,
  resize,
  pad: copy,
  concatenate: copy,
  view: copy,
};

function packedBytesOf({tasks}: Schedule, store: Store): number {
  const products = tasks.filter(task => task.kind === 'product');
  const steps = [...new Map(products.map(({step}) => [step.weights, step])).values()];
  return steps.reduce((sum, step) => sum + (step.weights.length * 4) / multiplierFor(store, step).unit, 0);
}

/** Packs what the tasks need, and gives a function that runs them all. Its results are views of the arena. */
function compile(schedule: Schedule, store: Store): (inputs: Values[]) => Values[] {
  const {heap} = store;
  const {offsets, bytes} = planArena(schedule, OVERRUN);
  let scratchBytes = 0;
  // Each growth of the memory may start a garbage collection, so the weights' room is taken at once.
  if (store.bytes === 0) heap.scratch(packedBytesOf(schedule, store));
  const calls = schedule.tasks.flatMap(task => {
    if (task.kind === 'alias' || sizeOf(task.shape) === 0) return [];
    const scratch = new Scratch();
    const run = COMPILERS[task.kind](task as never, store, scratch);
    scratchBytes = Math.max(scratchBytes, scratch.bytes);
    return [{run, task}];
  });
  const viewOf = (value: number): Float32Array | Int32Array =>
    schedule.values[value].type === 'float32' ? heap.f32 : heap.i32;
  return inputs => {
    const arena = heap.scratch(bytes + scratchBytes);
    const addressOf = (value: number): number => arena + offsets[value];
    inputs.forEach((values, i) => viewOf(i).set(values, addressOf(i) / 4));
    for (const {run, task} of calls) run(task.inputs.map(addressOf), addressOf(task.output), arena + bytes);
    return schedule.outputValues.map((value, i) => {
      const first = addressOf(value) / 4;
      return viewOf(value).subarray(first, first + sizeOf(schedule.outputs[i].shape));
    });
  };
}

export function program(inputs: Record<string, HostTensor>, plan: ProgramPlan): Values[] {
  const owner = plan.program.weights;
  owner.preparedFor(Heap, () => ({release: () => Heap.release(owner)}));
  const store = Heap.storeOf(owner);
  const run = (schedule: Schedule, given: Values[]): Values[] =>
    store.once(schedule, 'run', () => compile(schedule, store))(given);
  const [whole, ...others] = plan.parts;
  if (whole.count === 1 && others.length === 0)
    return run(
      whole.schedule,
      Object.values(inputs).map(({values}) => values),
    );
  return inParts(inputs, plan, (schedule, given, outputs) =>
    run(schedule, given).forEach((values, i) => outputs[i].set(values)),
  );
}
