import type {StepFields, ValueType} from '../../program/steps.js';
import type {TaskOf} from '../../program/tasks.js';
import {widthOf} from '../../program/value_types.js';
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
const CARRIES = 36;

/** With the low half of the sum before it, a run still fits int32. */
const LARGEST_RUN = 2 ** 31 - 2 ** 16;

/** The room for an image's scale. */
const RANGE_BYTES = 8;

/** The tables of `count` features from `first`. `zeroPoint` is that of the staged levels. */
function packTable(
  store: Store,
  {scales, bias, min, max, type, ceilings}: StepFields['wide'],
  {totals}: PackedGroup,
  [first, count]: number[],
  zeroPoint: number,
  isInRuns: boolean,
): number {
  const panels = Math.ceil(count / 8);
  const address = store.allocate(panels * TABLE_BYTES);
  const {i32, f32} = store.heap;
  const i16 = new Int16Array(i32.buffer);
  for (let panel = 0, at = address / 4; panel < panels; panel++, at += TABLE_BYTES / 4) {
    for (let lane = 0; lane < 8; lane++) {
      const index = Math.min(panel * 8 + lane, count - 1);
      const start = -zeroPoint * i32[totals / 4 + index];
      i32[at + lane] = isInRuns ? start & 0xffff : start;
      i32[at + CARRIES + lane] = Math.floor(start / 2 ** 16);
      f32[at + SLOPE + lane] = ofChannel(scales, first + index);
      // Adding -0 changes no float, not even the sign of a zero.
      f32[at + INTERCEPT + lane] = bias ? bias[first + index] : -0;
      i16[2 * (at + HIGHEST) + lane] = ceilings?.[first + index] ?? max!;
    }
    f32.fill(min ?? -Infinity, at + LOWEST, at + HIGHEST);
    if (type === 'float32') f32.fill(max ?? Infinity, at + HIGHEST, at + ROUNDER);
    f32.fill(1.5 * 2 ** 23, at + ROUNDER, at + CARRIES);
    i32[at + WIDTH] = shiftOf(type);
    i32[at + IS_WIDE] = 1;
  }
  return address;
}

/**
 * The most units in a row, of the `units` in each panel, whose sum stays in int32 when the positive weights meet levels
 * of size `up`, and the negative ones levels of size `down`.
 */
function longestRun({heap}: Store, weights: number, features: number, units: number, up: number, down: number): number {
  const {i32} = heap;
  const sizeOfProduct = (weight: number): number => weight * (weight > 0 ? up : -down);
  const sizeAt = (word: number): number => sizeOfProduct(i32[word] >> 16) + sizeOfProduct((i32[word] << 16) >> 16);
  let longest = units;
  for (let feature = 0; feature < features; feature++) {
    const first = weights / 4 + (feature >> 3) * units * 8 + (feature & 7);
    for (let unit = 0, size = 0; unit < units; unit++) {
      size += sizeAt(first + unit * 8) - (unit >= longest ? sizeAt(first + (unit - longest) * 8) : 0);
      while (size > LARGEST_RUN) {
        longest = Math.min(longest - 1, unit);
        size -= sizeAt(first + (unit - longest) * 8);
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
  const findRun = ({weights}: PackedGroup, {segments, units, groups}: Layout): number => {
    const all = segments.length * units;
    const longest = (up: number, down = up): number =>
      longestRun(store, weights, geometry.features / groups, all, up, down);
    const fits = (zero: number): boolean => longest(farthest - zero, farthest + zero) === all;
    if (!hasFloats(given, type) && (fitsAsBytes || (fits(stagedZero) && (stagedZero === 0 || fits(-stagedZero)))))
      return 0;
    // The total of each feature's weights is an int32.
    if (all >= 2 ** 15 && longest(1) < all) throw DECLINED;
    return longest(farthest);
  };
  const runOf = (group: PackedGroup, layout: Layout): number =>
    store.once(step, `run ${group.weights}`, () => findRun(group, layout));
  const convolver = new Convolver(
    recording,
    step,
    geometry,
    multiplier,
    {
      bytes: widthOf(type),
      tableOf: (group, first, count, layout) =>
        packTable(store, step, group, [first, count], stagedZero, runOf(group, layout) > 0),
      setRuns(group, layout, firstPixel) {
        const run = runOf(group, layout);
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
