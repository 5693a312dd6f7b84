import type {StepFields, ValueType} from '../../program/steps.js';
import type {TaskOf} from '../../program/tasks.js';
import {widthOf} from '../../program/value_types.js';
import {INT32_MAX} from '../../shared/checks.js';
import {depthOf} from '../../shared/contraction.js';
import {sizeOf} from '../../shared/kernel_spec.js';
import {ofChannel} from '../../shared/quantization.js';
import {bitsOf} from '../call_list.js';
import {COSTS} from '../costs.js';
import {DECLINED} from '../memory.js';
import {Convolver, flattened} from './convolver.js';
import {INTERCEPT, IS_WIDE, SLOPE, TABLE_BYTES, WIDTH} from './finish_table.js';
import type {Recording, Store} from './heap.js';
import {splitRuns} from './runs.js';
import {type Layout, multiplierFor, type PackedGroup} from './weights.js';
import {shiftOf} from './widths.js';

// The rest of the layout of assembly/finish_wide.ts, in words.
const LOWEST = 24;
const HIGHEST = 28;
const ROUNDER = 32;
const TOTALS = 36;
const ZERO_POINT = 44;

/** The room for an image's scale. */
const RANGE_BYTES = 8;

/** The tables of `count` features from `first`. `zeroPoint` is that of the staged levels. */
function packTable(
  store: Store,
  {scales, bias, min, max, type}: StepFields['wide'],
  {totals}: PackedGroup,
  [first, count]: number[],
  zeroPoint: number,
): number {
  const panels = Math.ceil(count / 8);
  const address = store.allocate(panels * TABLE_BYTES);
  const {i32, f32} = store.heap;
  for (let panel = 0, at = address / 4; panel < panels; panel++, at += TABLE_BYTES / 4) {
    for (let lane = 0; lane < 8; lane++) {
      const index = Math.min(panel * 8 + lane, count - 1);
      i32[at + TOTALS + lane] = i32[totals / 4 + index];
      i32[at + lane] = Math.imul(-zeroPoint, i32[totals / 4 + index]);
      f32[at + SLOPE + lane] = ofChannel(scales, first + index);
      // Adding -0 changes no float, not even the sign of a zero.
      f32[at + INTERCEPT + lane] = bias ? bias[first + index] : -0;
    }
    f32.fill(min ?? -Infinity, at + LOWEST, at + HIGHEST);
    i32.fill(type === 'float32' ? bitsOf(max ?? Infinity) : (max! & 0xffff) * 0x10001, at + HIGHEST, at + ROUNDER);
    f32.fill(1.5 * 2 ** 23, at + ROUNDER, at + TOTALS);
    i32[at + ZERO_POINT] = zeroPoint;
    i32[at + WIDTH] = shiftOf(type);
    i32[at + IS_WIDE] = 1;
  }
  return address;
}

/** The most units in a row, of the `units` in each panel, whose sum stays in int32 for levels up to `farthest`. */
function longestRun({heap}: Store, weights: number, features: number, units: number, farthest: number): number {
  const {i32} = heap;
  const limit = INT32_MAX / farthest;
  let longest = units;
  for (let feature = 0; feature < features; feature++) {
    const first = weights / 4 + (feature >> 3) * units * 8 + (feature & 7);
    const sizeOfPair = (unit: number): number =>
      Math.abs(i32[first + unit * 8] >> 16) + Math.abs((i32[first + unit * 8] << 16) >> 16);
    for (let unit = 0, size = 0; unit < units; unit++) {
      size += sizeOfPair(unit) - (unit >= longest ? sizeOfPair(unit - longest) : 0);
      while (size > limit) {
        longest = Math.min(longest - 1, unit);
        size -= sizeOfPair(unit - longest);
      }
    }
  }
  return longest;
}

/** Records the step that rounds floats to int16, and gives the addresses of those and of each image's scale. */
function roundImages({calls, inputs}: Recording, [batch, ...image]: number[]): [levels: number, scales: number] {
  const size = sizeOf(image);
  const levels = calls.inArena(batch * size * 2);
  const scales = calls.inArena(batch * RANGE_BYTES);
  splitRuns(calls, batch * size * 2 * COSTS.vectorValue, {
    count: batch,
    startOf: index => levels + index * size * 2,
    spilling: size % 8 === 0 ? 0 : size * 2,
    record: (index, to) =>
      calls.plain.quantizeWidely(inputs[0] + index * size * 4, size, scales + index * RANGE_BYTES, to),
  });
  return [levels, scales];
}

function hasFloats(...types: ValueType[]): boolean {
  return types.includes('float32');
}

export function wide(task: TaskOf<'wide'>, recording: Recording): void {
  const {step, inputTypes, type} = task;
  const {calls, store, inputs} = recording;
  const [given] = inputTypes;
  const isDynamic = hasFloats(given);
  const isDense = step.shape.length === 2;
  const geometry = isDynamic && !isDense ? task.geometry : flattened(task.geometry);
  const one = calls.constant(Int32Array.of(bitsOf(1)));
  const [levels, scales] = isDynamic ? roundImages(recording, task.inputShapes[0]) : [inputs[0], one];

  const levelBytes = Math.min(widthOf(given), 2);
  const fitsAsBytes = levelBytes === 1 && step.weights instanceof Int8Array && depthOf(geometry) < 2 ** 16;
  const multiplier = multiplierFor(store, step, fitsAsBytes && !hasFloats(type));
  const staging = {zeroPoint: step.zeroPoint, shift: levelBytes === 1 ? multiplier.shiftFor(step.zeroPoint) : 0};
  const stagedZero = staging.zeroPoint + staging.shift;
  const farthest = levelBytes === 1 ? 255 : 32768;

  /** The length of a group's runs, or 0 if the tile can finish its sums. */
  const runOf = ({weights}: PackedGroup, {segments, units, groups}: Layout): number => {
    const all = segments.length * units;
    const longest = (level: number): number => longestRun(store, weights, geometry.features / groups, all, level);
    if (!hasFloats(given, type) && (fitsAsBytes || longest(farthest + Math.abs(stagedZero)) === all)) return 0;
    // The total of each feature's weights is an int32.
    if (all >= 2 ** 15 && longest(1) < all) throw DECLINED;
    return longest(farthest);
  };
  const convolver = new Convolver(
    recording,
    step,
    geometry,
    multiplier,
    {
      bytes: widthOf(type),
      tableOf: (group, first, count) => packTable(store, step, group, [first, count], stagedZero),
      setRuns(group, layout, firstPixel) {
        const run = store.once(group, 'run', () => runOf(group, layout));
        const image = isDynamic ? Math.floor(firstPixel / sizeOf(task.shape.slice(1, -1))) : 0;
        const scaleStep = isDynamic && isDense ? RANGE_BYTES : 0;
        if (run > 0) calls.plain.setRuns(run, Number(layout.depthwise), scales + image * RANGE_BYTES, scaleStep);
        return run > 0;
      },
    },
    levelBytes,
  );
  convolver.record(levels, () => staging);
}
