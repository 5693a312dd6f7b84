import {fail} from '../shared/checks.js';
import type {KernelSpec, Shaped} from '../shared/kernel_spec.js';
import {checkWithin} from '../shared/quantization.js';
import {planArena} from './arena.js';
import {PROGRAM_OP} from './fields.js';
import {readProgram} from './format.js';
import {schedule, type Schedule} from './plan.js';
import type {ProgramWeights} from './program_weights.js';
import type {LevelType, ProgramBody} from './steps.js';
import type {Task} from './tasks.js';
import {endsOf} from './value_types.js';

/** The most that the values alive at one time may take. */
const ARENA_LIMIT = 2 ** 30;

/** A batch runs in parts whose values stay in the second-level cache, if it can be split. */
const PART_BYTES = 2 ** 20;

const PLANS_KEPT = 8;

export interface ProgramPlan extends Schedule {
  program: IntegerProgram;
  /** The same for the host, which runs each part `count` times, on one slice of the batch after another. */
  parts: {schedule: Schedule; count: number}[];
}

function keepsImagesApart({tasks, values}: Schedule): boolean {
  const batch = values[0].shape[0];
  return batch > 1 && values.every(({shape}) => shape[0] === batch) && !tasks.some(({mixesBatch}) => mixesBatch);
}

/** A checked program, with its plans. */
export class IntegerProgram {
  readonly body: ProgramBody;
  private readonly plans = new Map<string, ProgramPlan>();

  constructor(
    saved: unknown,
    readonly weights: ProgramWeights,
  ) {
    this.body = readProgram(saved, weights);
  }

  plan(inputs: Shaped[]): ProgramPlan {
    const key = inputs.map(({shape, dtype}) => `${shape}${dtype}`).join();
    const plan = this.plans.get(key) ?? this.planAnew(inputs);
    this.plans.delete(key);
    this.plans.set(key, plan);
    if (this.plans.size > PLANS_KEPT) this.plans.delete(this.plans.keys().next().value!);
    return plan;
  }

  private planAnew(inputs: Shaped[]): ProgramPlan {
    const whole = schedule(this.body, inputs);
    const batch = inputs[0].shape[0];
    const {bytes} = planArena(whole, 0);
    const images = keepsImagesApart(whole) ? Math.min(batch, Math.ceil((PART_BYTES / bytes) * batch)) : batch;
    const isSplit = images < batch;
    const needed = isSplit ? (bytes / batch) * images : bytes;
    if (needed > ARENA_LIMIT)
      fail(PROGRAM_OP, `the values would take ${Math.ceil(needed)} bytes at once, and the limit is ${ARENA_LIMIT}`);
    const part = (size: number, count: number): ProgramPlan['parts'][number] => {
      const shapes = inputs.map(({shape, dtype}) => ({shape: [size, ...shape.slice(1)], dtype}));
      return {schedule: schedule(this.body, shapes), count};
    };
    const parts = isSplit
      ? [part(images, Math.floor(batch / images)), ...(batch % images > 0 ? [part(batch % images, 1)] : [])]
      : [{schedule: whole, count: 1}];
    return {...whole, program: this, parts};
  }
}

/** The least and the most that a task takes, if it reads an integer tensor. */
function integersOf(task: Task): number[] | undefined {
  if (task.kind === 'gather') return [task.step.wraps ? -task.step.shape[0] : 0, task.step.shape[0] - 1];
  return task.kind === 'narrow' ? endsOf(task.type as LevelType).map(end => end + task.step.offset) : undefined;
}

/** The kernel's inputs are named by their numbers. */
export const programSpec: KernelSpec<string, {program: IntegerProgram}, ProgramPlan> = {
  name: PROGRAM_OP,
  plan: (inputs, {program}) => program.plan(Object.values(inputs).map(({shape, dtype}) => ({shape, dtype}))),
  checkValues(peek, {tasks}) {
    for (const task of tasks) {
      const [minVal, maxVal] = integersOf(task) ?? [];
      if (minVal === undefined) continue;
      const name = `${task.kind === 'gather' ? 'the indices in ' : ''}input ${task.inputs[0]}`;
      checkWithin(PROGRAM_OP, name, peek(String(task.inputs[0])), {minVal, maxVal});
    }
  },
};
