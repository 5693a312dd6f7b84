import {dilation as dilateWith, type WindowSearch} from '../cpu/dilation.js';
import {INT32_MIN} from '../shared/checks.js';
import type {DilationInput, DilationPlan} from '../shared/dilation.js';
import {EXACT_INTEGER_LIMIT} from '../shared/float32.js';
import type {HostTensor, Values} from '../shared/kernel_spec.js';
import {largestMagnitude} from '../shared/quantization.js';
import {reachOf} from '../shared/window.js';
import type {RecordedKernels} from './call_list.js';
import {COSTS} from './costs.js';
import {dilateFlat, isWorthSeparating} from './flat_dilation.js';
import {vectorPeriod} from './lane_table.js';
import {DECLINED, roomFor} from './memory.js';
import {threadsOf} from './play.js';
import {type Workspace} from './workspace.js';

type Operands = Record<DilationInput, HostTensor>;

/** With fewer taps, copying the image in and out takes longer than all that threads could share. */
const SHARED_TAPS = 20;

/** Threads share the rows of a band with about this many values, which stay in the second-level cache. */
const BAND_VALUES = 32768;

/** Integers are searched as floats, whose padding of -Infinity never wins. That takes sums that floats hold exactly. */
function asFloats({x, filter}: Operands, {integer}: DilationPlan): Operands {
  if (x.dtype === 'float32') return {x, filter};
  if (!integer || largestMagnitude(x) + largestMagnitude(filter) > EXACT_INTEGER_LIMIT) throw DECLINED;
  return {x: {...x, dtype: 'float32', values: new Float32Array(x.values)}, filter};
}

/** Gives either the best candidates or the winning taps, as the micro-kernel does, in both arguments of the visitor. */
export function searchWith(own: Workspace, kernel: 'dilateRow' | 'searchRow'): WindowSearch {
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

    const tapCount = rows.taps * columns.taps;
    const rowCost = tapCount < SHARED_TAPS ? 0 : outLength * tapCount * COSTS.tap;
    const workspace = own.orShared(rowCost * rows.outSize).reset();
    const threads = threadsOf(workspace);
    const rowsPerBand =
      threads === 1 ? 1 : Math.min(rows.outSize, Math.ceil(BAND_VALUES / outLength / threads) * threads);

    // The rows under a band's windows live in a ring, so each is copied in once.
    const slots = Math.min(reachOf(rows, rowsPerBand), rows.inSize);
    const slotBytes = Math.max(reachOf(columns, columns.outSize), columns.padBefore + columns.inSize) * channels * 4;
    const ring = workspace.reserve(slots * slotBytes + (4 * inStep + unit) * 4);
    const weights = workspace.reserve(tapCount * unit * 4);
    const rowLists = workspace.reserve(rowsPerBand * rows.taps * 8);
    const resultBytes = roomFor((outLength + 5 * unit) * 4);
    const results = workspace.reserve(rowsPerBand * resultBytes);

    const {f32, i32} = workspace;
    f32.fill(-Infinity, ring / 4, (ring + slots * slotBytes) / 4);
    for (let i = 0; i < tapCount * unit; i++)
      f32[weights / 4 + i] = filter.values[Math.floor(i / unit) * channels + ((i % unit) % channels)];
    const rowInSlot = new Array<number>(slots).fill(-1);
    const bandRows = Array.from({length: rowsPerBand}, (_, i) => {
      const list = rowLists + i * rows.taps * 8;
      const to = results + i * resultBytes;
      return {
        list,
        listEnd: list,
        to,
        best: f32.subarray(to / 4, to / 4 + outLength),
        winners: i32.subarray(to / 4, to / 4 + outLength),
      };
    });

    /** Brings in the rows under one output row's windows, lists them, and gives the end of the list. */
    const listRows = (image: number, outRow: number, list: number): number => {
      let listed = list / 4;
      for (let tap = 0; tap < rows.taps; tap++) {
        const row = outRow * rows.stride + tap * rows.rate - rows.padBefore;
        if (row < 0 || row >= rows.inSize) continue;
        const slot = ring + (row % slots) * slotBytes;
        const inRow = image * rows.inSize + row;
        if (rowInSlot[row % slots] !== inRow) {
          rowInSlot[row % slots] = inRow;
          workspace.write(slot + columns.padBefore * channels * 4, x.values, inRow * inLength, inLength);
        }
        i32[listed++] = slot;
        i32[listed++] = tap * columns.taps;
      }
      return listed * 4;
    };
    const search = (kernels: RecordedKernels, first: number, count: number): void => {
      for (let i = first; i < first + count; i++) {
        const {list, listEnd, to} = bandRows[i];
        kernels[kernel](
          list,
          listEnd,
          weights,
          columns.taps,
          columns.rate * channels * 4,
          units,
          unit * 4,
          inStep * 4,
          outStep * 4,
          to,
        );
      }
    };

    for (let image = 0; image < batch; image++) {
      for (let first = 0; first < rows.outSize; first += rowsPerBand) {
        const count = Math.min(rowsPerBand, rows.outSize - first);
        for (let i = 0; i < count; i++) bandRows[i].listEnd = listRows(image, first + i, bandRows[i].list);
        workspace.split(rowCost * count, count, 1, search);
        for (let i = 0; i < count; i++) visit(image * rows.outSize + first + i, bandRows[i].best, bandRows[i].winners);
      }
    }
  };
}

export function dilation(inputs: Operands, plan: DilationPlan, workspace: Workspace): Values[] {
  const search = searchWith(workspace, 'dilateRow');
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
