import type {TensorInfo} from '@tensorflow/tfjs-core';
import {sizeOf} from '../shared/kernel_spec.js';
import {
  type ClipAttrs,
  type MoveAttrs,
  type RangePlan,
  SMALLEST_WEIGHT_LIMIT,
  type StatisticsAttrs,
  TINY_SIZE,
} from '../shared/ranges.js';
import {FLOAT_BITS} from './arithmetic.js';
import {float, type Gpu} from './shader.js';
import {chunksOf, type Combine, combineColumns, forRowsOfChunk, reduceToOneChunk} from './reduce.js';

export function statistics(
  inputs: Record<'x', TensorInfo>,
  {attrs, outputs: [output]}: RangePlan<StatisticsAttrs>,
  gpu: Gpu,
): TensorInfo[] {
  const size = sizeOf(output.shape);
  const channels = output.shape[1];
  const rows = sizeOf(inputs.x.shape) / channels;
  const combine: Combine = (total, value) =>
    `select(${total} + ${value}, max(${total}, ${value}), index % ${size} < ${2 * channels})`;
  const ofChunks = `${FLOAT_BITS}
    float compute(int index) {
      int chunk = index / ${size};
      int field = (index % ${size}) / ${channels};
      float total = 0.0;
      ${forRowsOfChunk(rows)} {
        float given = xAt(row * ${channels} + index % ${channels});
        float value = select(given, clamp(given, ${attrs.ends.map(float)}), isFinite(given));
        float moment = select(abs(value), value * value, field == 2) * ${float(1 / Math.max(rows, 1))};
        float term = select(moment, select(value, -value, field == 0), field < 2);
        total = select(${combine('total', 'term')}, withBits(0x7f800000u), isNaN(given));
      }
      return total;
    }`;
  const chunks = gpu.run({inputs, output: {shape: [chunksOf(rows), size], dtype: 'float32'}, code: ofChunks});
  return [combineColumns(gpu, reduceToOneChunk(gpu, chunks, combine), output, 0, combine)];
}

/** Defines `reach(channel, end)`: how far a range should reach, below 0 for `end` 0 and above it for 1. */
function reach({shape: [, channels]}: TensorInfo, {clipFactor}: ClipAttrs): string {
  const field = (row: number | string): string => `statisticsAt(${row} * ${channels} + channel)`;
  const clipped =
    clipFactor && `min(${field('end')}, ${field(2)} / (${field(3)} + ${float(TINY_SIZE)}) * ${float(clipFactor)})`;
  return `float reach(int channel, int end) { return ${clipped || field('end')}; }`;
}

export function weightRange(
  inputs: Record<'statistics', TensorInfo>,
  {attrs, outputs}: RangePlan<ClipAttrs>,
  gpu: Gpu,
): TensorInfo[] {
  const limit = `max(max(reach(index, 0), reach(index, 1)), ${float(SMALLEST_WEIGHT_LIMIT)})`;
  return ['-', ''].map((sign, end) => {
    const code = `${reach(inputs.statistics, attrs)} float compute(int index) { return ${sign}${limit}; }`;
    return gpu.run({inputs, output: outputs[end], code});
  });
}

/** `moved` is where the end that lies at `start` would go. */
function moveEnds({bounds}: MoveAttrs, moved: string): string {
  const [lowest, highest] = [0, 1].map(side => `select(${bounds.map(pair => float(pair[side]))}, index == 1)`);
  return `${FLOAT_BITS}
    float compute(int index) {
      float start = rangeAt(index);
      float moved = ${moved};
      return min(max(select(start, moved, isFinite(moved)), ${lowest}), ${highest});
    }`;
}

export function followRange(
  inputs: Record<'range' | 'statistics', TensorInfo>,
  {attrs, outputs: [output]}: RangePlan<MoveAttrs & ClipAttrs>,
  gpu: Gpu,
): TensorInfo[] {
  const moved = `start * ${float(1 - attrs.share)} + float(2 * index - 1) * reach(0, index) * ${float(attrs.share)}`;
  return [gpu.run({inputs, output, code: reach(inputs.statistics, attrs) + moveEnds(attrs, moved)})];
}

export function learnRange(
  inputs: Record<'range' | 'proposal', TensorInfo>,
  {attrs, outputs: [output]}: RangePlan<MoveAttrs>,
  gpu: Gpu,
): TensorInfo[] {
  const step = `clamp(proposalAt(index) - start, ${float(-attrs.share)}, ${float(attrs.share)})`;
  // A GPU's clamp need not keep a NaN.
  const moved = `select(start + ${step} * (rangeAt(1) - rangeAt(0)), start, isNaN(proposalAt(index)))`;
  return [gpu.run({inputs, output, code: moveEnds(attrs, moved)})];
}
