import {featuresOf} from '../../program/read_steps.js';
import type {StepFields} from '../../program/steps.js';
import type {TaskOf} from '../../program/tasks.js';
import {depthOf} from '../../shared/contraction.js';
import {POINT} from '../../shared/dot.js';
import {EXACT_INTEGER_LIMIT} from '../../shared/float32.js';
import {ofChannel} from '../../shared/quantization.js';
import {bitsOf, storedAt} from '../call_list.js';
import {Convolver, type Ending, flattened} from './convolver.js';
import {COSTS} from '../costs.js';
import {Finish} from './finish_table.js';
import type {Recording, Store} from './heap.js';
import {phasesOf} from './phases.js';
import {splitRuns} from './runs.js';
import {layoutOf, multiplierFor, packWeights} from './weights.js';

/** Whether TensorFlow's sums in float32 could differ from the integer ones, for any input. */
function mayRound(step: StepFields['product']): boolean {
  const {weights, weightZeroPoints, zeroPoint} = step;
  const features = featuresOf(step);
  const farthest = Math.max(128 + zeroPoint, 127 - zeroPoint);
  if (!step.floatSums || (weights.length / features) * 255 * farthest <= EXACT_INTEGER_LIMIT) return false;
  const totals = new Float64Array(features);
  for (let i = 0; i < weights.length; i++)
    totals[i % features] += Math.abs(weights[i] - ofChannel(weightZeroPoints, i % features));
  return totals.some(total => total * farthest > EXACT_INTEGER_LIMIT);
}

/** Follows a dense product. It sums again, in TensorFlow's float order, each row whose partial sums might pass 2^24. */
function redoLargeRows(
  {step, geometry}: TaskOf<'product'>,
  {calls, store, inputs, result}: Recording,
  finish: Finish,
): void {
  const {batch, channels, features} = geometry;
  const multiplier = multiplierFor(store, step, false);
  const [point] = phasesOf(POINT);
  const layout = layoutOf(step, point, point, multiplier);
  const {weights, table, columnNorm} = store.once(step, 'float order', () => {
    const [group] = packWeights(store, step, layout, multiplier);
    const norm = store.heap.wasm.largestColumnNorm(group.weights, layout.units, features);
    return {...group, table: finish.pack(0, features, () => 0), columnNorm: store.keep(Float64Array.of(norm))};
  });
  const staged = calls.inScratch(channels * 2);
  const sums = calls.inScratch(features * 5);
  calls.split(batch * channels * COSTS.scalarValue, batch, 1, (first, count) => {
    for (let row = first; row < first + count; row++) {
      calls.plain.stageLevels(inputs[0] + row * channels, 0, 1, channels, 0, 0, 0, 0, -step.zeroPoint, staged, 0);
      calls.plain.redoLargeRow(staged, channels, weights, features, columnNorm, table, sums, result + row * features);
    }
  });
}

export function product(task: TaskOf<'product'>, recording: Recording): void {
  const {step} = task;
  const {store, inputs} = recording;
  const geometry = flattened(task.geometry);
  const rounds = store.once(step, 'rounds', () => mayRound(step));
  const multiplier = multiplierFor(store, step, !rounds);
  const finish = store.once(
    step,
    'finish',
    () => new Finish(store, step.stages, geometry.features, depthOf(geometry) * 255 * 255),
  );
  const staging = {zeroPoint: step.zeroPoint, shift: multiplier.shiftFor(step.zeroPoint)};
  const stagedZero = staging.zeroPoint + staging.shift;
  const convolver = new Convolver(recording, step, geometry, multiplier, {
    bytes: 1,
    tableOf: ({totals}, first, count) =>
      finish.pack(first, count, index => Math.imul(-stagedZero, store.heap.i32[totals / 4 + index])),
  });
  convolver.record(inputs[0], () => staging);
  if (rounds) redoLargeRows(task, recording, finish);
}

// An image's range: see assembly/hybrid.ts.
const RANGE_BYTES = 16;
const ZERO_POINT = 8;
const SHIFT = 12;

function hybridTable(store: Store, {scales, bias}: StepFields['hybrid']): Ending['tableOf'] {
  return ({totals}, first, count) => {
    const padded = Math.ceil(count / 8) * 8;
    const table = store.allocate(3 * padded * 4) / 4;
    const {i32, f32} = store.heap;
    for (let i = 0; i < count; i++) {
      i32[table + i] = i32[totals / 4 + i];
      f32[table + padded + i] = ofChannel(scales, first + i);
      // Adding -0 changes no float, not even the sign of a zero.
      f32[table + 2 * padded + i] = bias ? bias[first + i] : -0;
    }
    return table * 4;
  };
}

export function hybrid({step, geometry}: TaskOf<'hybrid'>, recording: Recording): void {
  const {calls, store, inputs} = recording;
  const {batch, rows, columns, channels} = geometry;
  const imageSize = rows.inSize * columns.inSize * channels;
  const levels = calls.inArena(batch * imageSize);
  const ranges = calls.inArena(batch * RANGE_BYTES);
  const multiplier = multiplierFor(store, step);
  // A dense layer's rows go through together. They have no padding, so they can be staged under any zero point.
  const isDense = step.shape.length === 2;
  const shift = multiplier.shiftFor(0);
  const shiftPerZeroPoint = isDense ? 0 : multiplier.shiftFor(1) - shift;
  splitRuns(calls, batch * imageSize * 2 * COSTS.vectorValue, {
    count: batch,
    startOf: image => levels + image * imageSize,
    spilling: imageSize % 8 === 0 ? 0 : imageSize,
    record(image, to) {
      const from = inputs[0] + image * imageSize * 4;
      calls.plain.quantizeOverRange(from, imageSize, ranges + image * RANGE_BYTES, shift, shiftPerZeroPoint, to);
    },
  });

  const min = bitsOf(step.min ?? -Infinity);
  const max = bitsOf(step.max ?? Infinity);
  const convolver = new Convolver(recording, step, isDense ? flattened(geometry) : geometry, multiplier, {
    bytes: 4,
    tableOf: hybridTable(store, step),
    finish(sums, table) {
      const listBytes = Math.ceil(sums.groupFeatures / 8) * 32;
      const range = ranges + Math.floor(sums.firstPixel / (rows.outSize * columns.outSize)) * RANGE_BYTES;
      const entry = table + sums.firstFeature * 4;
      calls.plain.finishHybrid(
        sums.address,
        sums.stride,
        sums.pixels,
        sums.features,
        entry,
        listBytes,
        range,
        isDense ? RANGE_BYTES : 0,
        min,
        max,
      );
    },
  });
  convolver.record(levels, image => {
    const range = ranges + image * RANGE_BYTES;
    return {zeroPoint: storedAt(range + ZERO_POINT), shift: storedAt(range + SHIFT)};
  });
}
