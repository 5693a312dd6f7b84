import {allocate, type HostTensor, sizeOf, type Values} from '../shared/kernel_spec.js';
import type {Schedule} from './plan.js';
import type {ProgramPlan} from './program.js';

/** Allocates a program's outputs, and has `run` fill them for one part of the batch after another. */
export function inParts(
  tensors: Record<string, HostTensor>,
  plan: ProgramPlan,
  run: (schedule: Schedule, inputs: Values[], outputs: Values[]) => void,
): Values[] {
  const results = plan.outputs.map(({shape, dtype}) => allocate(dtype, sizeOf(shape)));
  const inputs = Object.values(tensors).map(({values}) => values);
  const outputs = [...results];
  const take = (rests: Values[], i: number, shape: number[]): Values => {
    const part = rests[i].subarray(0, sizeOf(shape));
    rests[i] = rests[i].subarray(part.length);
    return part;
  };
  for (const {schedule, count} of plan.parts) {
    for (let part = 0; part < count; part++) {
      run(
        schedule,
        inputs.map((_, i) => take(inputs, i, schedule.values[i].shape)),
        outputs.map((_, i) => take(outputs, i, schedule.outputs[i].shape)),
      );
    }
  }
  return results;
}
