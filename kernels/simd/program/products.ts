import {featuresOf} from '../../program/read_steps.js';
import type {StepFields} from '../../program/steps.js';
import type {TaskOf} from '../../program/tasks.js';
import {depthOf} from '../../shared/contraction.js';
import {POINT} from '../../shared/dot.js';
import {dynamicRange} from '../../shared/dynamic_range.js';
import {EXACT_INTEGER_LIMIT} from '../../shared/float32.js';
import {ofChannel} from '../../shared/quantization.js';
import {Convolver, type Ending, flattened} from './convolver.js';
import {Finish, TABLE_BYTES} from './finish_table.js';
import type {Run, Scratch, Store} from './heap.js';
import {phasesOf} from './phases.js';
import {layoutOf, multiplierFor, packWeights} from './weights.js';

/** Whether TensorFlow's sums in float32 could differ from the integer ones, for any input. */
function mayRound(step: StepFields['product']): boolean {
  if (!step.floatSums) return false;
  const totals = new Float64Array(featuresOf(step));
  step.weights.forEach((weight, i) => {
    totals[i % totals.length] += Math.abs(weight - ofChannel(step.weightZeroPoints, i % totals.length));
  });
  const farthest = Math.max(128 + step.zeroPoint, 127 - step.zeroPoint);
  return totals.some(total => total * farthest > EXACT_INTEGER_LIMIT);
}

/** Wraps a dense product. It sums again, in TensorFlow's float order, each row whose partial sums might pass 2^24. */
function redoingLargeRows(
  {step, geometry}: TaskOf<'product'>,
  store: Store,
  scratch: Scratch,
  finish: Finish,
  run: Run,
): Run {
  const {wasm} = store.heap;
  const {batch, channels, features} = geometry;
  const multiplier = multiplierFor(store, step, false);
  const [point] = phasesOf(POINT);
  const layout = layoutOf(step, point, point, multiplier);
  const {weights, table, columnNorm} = store.once(step, 'float order', () => {
    const [group] = packWeights(store, step, layout, multiplier);
    const norm = wasm.largestColumnNorm(group.weights, layout.units, features);
    return {...group, table: finish.pack(store, 0, features, () => 0), columnNorm: norm};
  });
  const [staged, sums, levels] = [channels * 2, features * 4, features].map(bytes => scratch.reserve(bytes));
  return (inputs, result, at) => {
    run(inputs, result, at);
    for (let row = 0; row < batch; row++) {
      wasm.stageLevels(inputs[0] + row * channels, 0, 1, channels, 0, 0, 0, 0, -step.zeroPoint, at + staged);
      if (wasm.squaredNorm(at + staged, channels) * columnNorm < EXACT_INTEGER_LIMIT ** 2) continue;
      wasm.sumInFloatOrder(at + staged, layout.units, weights, features, at + sums);
      wasm.finishSums(at + sums, features, table, TABLE_BYTES, at + levels);
      store.heap.u8.copyWithin(result + row * features, at + levels, at + levels + features);
    }
  };
}

export function product(task: TaskOf<'product'>, store: Store, scratch: Scratch): Run {
  const {step} = task;
  const {heap} = store;
  const geometry = flattened(task.geometry);
  const {batch, rows, columns, channels, features} = geometry;
  const rounds = store.once(step, 'rounds', () => mayRound(step));
  const multiplier = multiplierFor(store, step, !rounds);
  const finish = store.once(step, 'finish', () => new Finish(step.stages, features, depthOf(geometry) * 255 * 255));
  const stagedZero = step.zeroPoint + multiplier.shiftFor(step.zeroPoint);
  const convolver = new Convolver(store, scratch, step, geometry, multiplier, {
    bytes: 1,
    tableOf: ({totals}, first, count) =>
      finish.pack(store, first, count, index => Math.imul(-stagedZero, heap.i32[totals / 4 + index])),
  });
  const inBytes = rows.inSize * columns.inSize * channels;
  const outBytes = rows.outSize * columns.outSize * features;
  const run: Run = ([x], result, at) => {
    heap.current.exactLevel = finish.exactLevel;
    for (let image = 0; image < batch; image++)
      convolver.run(x + image * inBytes, step.zeroPoint, result + image * outBytes, at);
  };
  return rounds ? redoingLargeRows(task, store, scratch, finish, run) : run;
}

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

export function hybrid({step, geometry}: TaskOf<'hybrid'>, store: Store, scratch: Scratch): Run {
  const {heap} = store;
  const {wasm} = heap;
  const {batch, rows, columns, channels, features} = geometry;
  const imageSize = rows.inSize * columns.inSize * channels;
  const outPixels = rows.outSize * columns.outSize;
  const levels = scratch.reserve(batch * imageSize);
  const ranges = scratch.reserve(batch * 8);
  const multiplier = multiplierFor(store, step);
  // A dense layer's rows go through together. They have no padding, so they can be staged under any zero point.
  const isDense = step.shape.length === 2;
  const min = step.min ?? -Infinity;
  const max = step.max ?? Infinity;
  const convolver = new Convolver(store, scratch, step, isDense ? flattened(geometry) : geometry, multiplier, {
    bytes: 4,
    tableOf: hybridTable(store, step),
    finish(sums, pixels, stride, table, firstPixel, at) {
      const range = at + ranges + Math.floor(firstPixel / outPixels) * 8;
      wasm.finishHybrid(sums, pixels, stride, table, range, isDense ? 8 : 0, min, max);
    },
  });
  return ([x], result, at) => {
    const {f32, i32} = heap;
    f32.fill(0, (at + ranges) / 4, (at + ranges) / 4 + batch * 2);
    wasm.findRanges(x, batch, imageSize, at + ranges);
    for (let image = 0, range = (at + ranges) / 4; image < batch; image++, range += 2) {
      const {scale, inverseScale, zeroPoint} = dynamicRange(f32[range], f32[range + 1]);
      const own = at + levels + image * imageSize;
      f32[range] = scale;
      i32[range + 1] = zeroPoint + multiplier.shiftFor(isDense ? 0 : zeroPoint);
      wasm.setGrid(inverseScale, zeroPoint, -128, 127);
      wasm.quantizeLevels(x + image * imageSize * 4, imageSize, own);
      if (!isDense) convolver.run(own, zeroPoint, result + image * outPixels * features * 4, at, image * outPixels);
    }
    if (isDense) convolver.run(at + levels, 0, result, at);
  };
}
