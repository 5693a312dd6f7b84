import {dilation as dilateWith, type WindowSearch} from '../cpu/dilation.js';
import {INT32_MIN} from '../shared/checks.js';
import type {DilationInput, DilationPlan} from '../shared/dilation.js';
import {EXACT_INTEGER_LIMIT} from '../shared/float32.js';
import type {HostTensor, Values} from '../shared/kernel_spec.js';
import {largestMagnitude} from '../shared/quantization.js';
import {dilatedSize, reachOf} from '../shared/window.js';
import {dilateFlat, isWorthSeparating} from './flat_dilation.js';
import {vectorPeriod} from './lane_table.js';
import type {MicroKernel} from './module.js';
import {DECLINED} from './memory.js';
import {type Workspace} from './workspace.js';

type Operands = Record<DilationInput, HostTensor>;

/** Integers are searched as floats, whose padding of -Infinity never wins. That takes sums that floats hold exactly. */
function asFloats({x, filter}: Operands, {integer}: DilationPlan): Operands {
  if (x.dtype === 'float32') return {x, filter};
  if (!integer || largestMagnitude(x) + largestMagnitude(filter) > EXACT_INTEGER_LIMIT) throw DECLINED;
  return {x: {...x, dtype: 'float32', values: new Float32Array(x.values)}, filter};
}

/** Gives either the best candidates or the winning taps, as the micro-kernel does, in both arguments of the visitor. */
export function searchWith(workspace: Workspace, kernel: MicroKernel): WindowSearch {
  return (inputs, plan, visit) => {
    const {x, filter} = asFloats(inputs, plan);
    const {batch, rows, columns, channels} = plan;
    // With a stride of 1 a row is one long vector, however few channels it has.
    const dense = columns.stride === 1;
    const unit = dense ? vectorPeriod(channels) : Math.ceil(channels / 4) * 4;
    const [inStep, outStep] = dense ? [unit, unit] : [columns.stride * channels, channels];
    const inLength = columns.inSize * channels;
    const outLength = columns.outSize * channels;
    const units = Math.ceil(outLength / outStep);

    // The rows under the window live in a ring, so each is copied in once.
    const slots = Math.min(dilatedSize(rows.taps, rows.rate), rows.inSize);
    const slotBytes = Math.max(reachOf(columns, columns.outSize), columns.padBefore + columns.inSize) * channels * 4;
    const ring = workspace.reset().reserve(slots * slotBytes + (4 * inStep + unit) * 4);
    const tapCount = rows.taps * columns.taps;
    const weights = workspace.reserve(tapCount * unit * 4);
    const rowList = workspace.reserve(rows.taps * 8);
    const to = workspace.reserve((outLength + 5 * unit) * 4);

    const {f32, i32} = workspace;
    f32.fill(-Infinity, ring / 4, (ring + slots * slotBytes) / 4);
    for (let i = 0; i < tapCount * unit; i++)
      f32[weights / 4 + i] = filter.values[Math.floor(i / unit) * channels + ((i % unit) % channels)];
    const best = f32.subarray(to / 4, to / 4 + outLength);
    const winners = i32.subarray(to / 4, to / 4 + outLength);
    const rowInSlot = new Array<number>(slots).fill(-1);

    for (let outRowIndex = 0; outRowIndex < batch * rows.outSize; outRowIndex++) {
      const imageTop = Math.floor(outRowIndex / rows.outSize) * rows.inSize;
      let listed = rowList / 4;
      for (let tap = 0; tap < rows.taps; tap++) {
        const row = (outRowIndex % rows.outSize) * rows.stride + tap * rows.rate - rows.padBefore;
        if (row < 0 || row >= rows.inSize) continue;
        const slot = ring + (row % slots) * slotBytes;
        if (rowInSlot[row % slots] !== imageTop + row) {
          rowInSlot[row % slots] = imageTop + row;
          workspace.write(slot + columns.padBefore * channels * 4, x.values, (imageTop + row) * inLength, inLength);
        }
        i32[listed++] = slot;
        i32[listed++] = tap * columns.taps;
      }
      kernel(
        rowList,
        listed * 4,
        weights,
        columns.taps,
        columns.rate * channels * 4,
        units,
        unit * 4,
        inStep * 4,
        outStep * 4,
        to,
      );
      visit(outRowIndex, best, winners);
    }
  };
}

export function dilation(inputs: Operands, plan: DilationPlan, workspace: Workspace): Values[] {
  const search = searchWith(workspace, workspace.wasm.dilateRow);
  const dilate: typeof dilateWith = (operands, pass) => dilateWith(operands, pass, search);
  const operands = asFloats(inputs, plan);
  const floatPlan: DilationPlan = {...plan, outputs: [{...plan.outputs[0], dtype: 'float32'}]};
  const [best] = isWorthSeparating(inputs.filter, plan)
    ? dilateFlat(operands, floatPlan, dilate)
    : dilate(operands, floatPlan);
  if (!plan.integer) return [best];
  const whole = new Int32Array(best.buffer);
  for (let i = 0; i < whole.length; i++) whole[i] = Math.max(best[i], INT32_MIN);
  return [whole];
}
