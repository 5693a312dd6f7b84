import {planArena} from '../../program/arena.js';
import {inParts} from '../../program/parts.js';
import {bytesOf, type Schedule} from '../../program/plan.js';
import type {ProgramPlan} from '../../program/program.js';
import type {TaskKind, TaskOf, Tasks} from '../../program/tasks.js';
import {type HostTensor, sizeOf, type Values} from '../../shared/kernel_spec.js';
import {ARENA, type CallList, Recorder} from '../call_list.js';
import {OVERRUN} from '../memory.js';
import {bytesToPlay, load, play, threadsOf} from '../play.js';
import {combine, constant, dequantize, narrow, quantize, sum, table, widen} from './elements.js';
import {aggregate, gather, matmul} from './floats.js';
import {Heap, type Recording, type Store} from './heap.js';
import {copy, pool, resize} from './moves.js';
import {hybrid, product} from './products.js';
import {multiplierFor} from './weights.js';
import {wide} from './wide.js';

const RECORDERS: {[Kind in Exclude<TaskKind, 'alias'>]: (task: TaskOf<Kind>, recording: Recording) => void} = {
  ...{quantize, dequantize, narrow, widen, constant, table, sum, combine},
  ...{product, hybrid, wide, pool, resize, aggregate, gather, matmul, scan},
  pad: copy,
  concatenate: copy,
  view: copy,
};

function packedBytesOf({tasks}: Schedule, store: Store): number {
  const sizes = new Map<object, number>();
  for (const task of tasks) {
    if (!('geometry' in task)) continue;
    const {unit} = multiplierFor(store, task.step, task.kind === 'hybrid' || task.inputTypes[0] === 'int8');
    sizes.set(task.step.weights, (task.step.weights.length * 4) / unit);
  }
  return [...sizes.values()].reduce((sum, size) => sum + size, 0);
}

interface Compiled {
  list: CallList;
  /** Each value's place in the arena. */
  offsets: number[];
}

function record({tasks}: Tasks, calls: Recorder, store: Store, addresses: number[]): void {
  for (const task of tasks) {
    if (task.kind === 'alias' || sizeOf(task.shape) === 0) continue;
    const inputs = task.inputs.map(value => addresses[value]);
    calls.startTask();
    RECORDERS[task.kind](task as never, {calls, store, inputs, result: addresses[task.output]});
  }
}

/** The body's calls are recorded once. Copies before and after them move each turn's rows. */
function scan({body, shape}: TaskOf<'scan'>, {calls, store, inputs, result}: Recording): void {
  const {offsets, bytes} = planArena(body, OVERRUN);
  const room = calls.inArena(bytes);
  const addresses = offsets.map(offset => room + offset);
  const sizes = inputs.map((_, input) => bytesOf(body.values[input]));
  const playBody = calls.routine(() => record(body, calls, store, addresses));
  const sources = [result, ...inputs.slice(1)];
  for (let row = 0; row < shape[0]; row++) {
    const isLast = row === shape[0] - 1;
    calls.step(0, () => {
      calls.copy(row === 0 ? inputs[0] : addresses[body.outputValues[0]], result + row * sizes[0], sizes[0]);
      if (!isLast) sources.forEach((source, i) => calls.copy(source + row * sizes[i], addresses[i], sizes[i]));
    });
    if (!isLast) playBody();
  }
}

/** Packs what the tasks need, and records their calls. */
function compile(schedule: Schedule, store: Store, threads: number): Compiled {
  const {offsets, bytes} = planArena(schedule, OVERRUN);
  const calls = new Recorder(threads, bytes);
  // Each growth of the memory may start a garbage collection, so the weights' room is taken at once.
  if (store.bytes === 0) store.heap.scratch(packedBytesOf(schedule, store));
  const addresses = offsets.map(offset => ARENA + offset);
  record(schedule, calls, store, addresses);
  return {list: calls.finish(), offsets};
}

/** The results are views of the arena. */
function run(schedule: Schedule, store: Store, inputs: Values[]): Values[] {
  const {heap} = store;
  const threads = threadsOf(heap);
  const {list, offsets} = store.once(schedule, `calls for ${threads}`, () => compile(schedule, store, threads));
  const arena = load(heap, list, heap.scratch(bytesToPlay(list, threads)));
  const viewOf = (value: number): Float32Array | Int32Array =>
    schedule.values[value].type === 'float32' ? heap.f32 : heap.i32;
  inputs.forEach((values, i) => viewOf(i).set(values, (arena + offsets[i]) / 4));
  play(heap, list, arena);
  return schedule.outputValues.map((value, i) => {
    const first = (arena + offsets[value]) / 4;
    return viewOf(value).subarray(first, first + sizeOf(schedule.outputs[i].shape));
  });
}

export function program(inputs: Record<string, HostTensor>, plan: ProgramPlan): Values[] {
  const owner = plan.program.weights;
  owner.preparedFor(Heap, () => ({release: () => Heap.release(owner)}));
  const store = Heap.storeOf(owner);
  const [whole, ...others] = plan.parts;
  if (whole.count === 1 && others.length === 0)
    return run(
      whole.schedule,
      store,
      Object.values(inputs).map(({values}) => values),
    );
  return inParts(inputs, plan, (schedule, given, outputs) =>
    run(schedule, store, given).forEach((values, i) => outputs[i].set(values)),
  );
}
