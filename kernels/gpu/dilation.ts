import type {TensorInfo} from '@tensorflow/tfjs-core';
import {INT32_MIN} from '../shared/checks.js';
import type {DilationGradientInput, DilationInput, DilationPlan} from '../shared/dilation.js';
import {type Shaped, sizeOf} from '../shared/kernel_spec.js';
import {dilatedSize, type Window} from '../shared/window.js';
import {type Gpu, int, typeOf} from './shader.js';
import {chunksOf, combineColumns, forRowsOfChunk, reduceToOneChunk} from './reduce.js';

/** The lowest float32, as a literal that no shader compiler finds too large. */
export const LOWEST_FLOAT = '-3.4028234e38';

/** Splits `index` into image, row, column and channel, without the `%` that WebGL 1 lacks. */
function coordinates(height: number, width: number, channels: number): string {
  return `
    int pixel = index / ${channels};
    int line = pixel / ${width};
    int image = line / ${height};
    int channel = index - pixel * ${channels};
    int column = pixel - line * ${width};
    int row = line - image * ${height};`;
}

/** Gives each window's largest candidate, or 1 + the index of the first tap to reach it (0 if none did). */
function search(
  gpu: Gpu,
  {x, filter}: Record<DilationInput, TensorInfo>,
  plan: DilationPlan,
  wanted: 'best' | 'winner',
): TensorInfo {
  const {batch, rows, columns, channels, integer} = plan;
  const type = integer ? 'int' : 'float';
  const shape = [batch, rows.outSize, columns.outSize, channels];
  const output: Shaped = {shape, dtype: integer || wanted === 'winner' ? 'int32' : 'float32'};
  const code = `
    ${typeOf(output)} compute(int index) {
      ${coordinates(rows.outSize, columns.outSize, channels)}
      ${type} best = ${integer ? int(INT32_MIN) : LOWEST_FLOAT};
      int winner = 0;
      for (int i = 0; i < ${rows.taps}; i++) {
        int inRow = row * ${rows.stride} + i * ${rows.rate} - ${rows.padBefore};
        if (inRow < 0 || inRow >= ${rows.inSize}) { continue; }
        for (int j = 0; j < ${columns.taps}; j++) {
          int inColumn = column * ${columns.stride} + j * ${columns.rate} - ${columns.padBefore};
          if (inColumn < 0 || inColumn >= ${columns.inSize}) { continue; }
          int tap = i * ${columns.taps} + j;
          int source = ((image * ${rows.inSize} + inRow) * ${columns.inSize} + inColumn) * ${channels} + channel;
          ${type} candidate = ${type}(xAt(source)) + ${type}(weightsAt(tap * ${channels} + channel));
          if (candidate > best) { best = candidate; winner = tap + 1; }
        }
      }
      return ${wanted};
    }`;
  return gpu.run({inputs: {x, weights: filter}, output, code});
}

export function dilation(inputs: Record<DilationInput, TensorInfo>, plan: DilationPlan, gpu: Gpu): TensorInfo[] {
  return [search(gpu, inputs, plan, 'best')];
}

/**
 * Opens a loop over the windows that may credit `position`, in order. Each starts `<name>Offset`
 * before it, and is number `<name>Out`. The first position also takes what windows with no winner
 * give, though it may lie between their taps.
 */
function forWindowsOver(name: string, position: string, {outSize, taps, stride, rate, padBefore}: Window): string {
  const farthest = `select(${dilatedSize(taps, rate) - 1}, ${padBefore}, ${position} == 0)`;
  return `
    for (int ${name}Offset = ${farthest}; ${name}Offset >= 0; ${name}Offset -= select(${rate}, 1, ${position} == 0)) {
      int ${name}Start = ${position} - ${name}Offset + ${padBefore};
      int ${name}Out = ${name}Start / ${stride};
      if (${name}Start < 0 || ${name}Out >= ${outSize} || ${name}Out * ${stride} != ${name}Start) { continue; }`;
}

export function dilationInputGradient(
  inputs: Record<DilationGradientInput, TensorInfo>,
  plan: DilationPlan,
  gpu: Gpu,
): TensorInfo[] {
  const {
    rows,
    columns,
    channels,
    outputs: [output],
  } = plan;
  const type = typeOf(output);
  const code = `
    ${type} compute(int index) {
      ${coordinates(rows.inSize, columns.inSize, channels)}
      ${type} total = ${type}(0);
      ${forWindowsOver('down', 'row', rows)}
        ${forWindowsOver('across', 'column', columns)}
          int source = ((image * ${rows.outSize} + downOut) * ${columns.outSize} + acrossOut) * ${channels} + channel;
          int tap = winnersAt(source) - 1;
          bool credited = (row == 0 || downOffset == 0) && (column == 0 || acrossOffset == 0);
          if (tap >= 0) {
            credited = (tap / ${columns.taps}) * ${rows.rate} == downOffset && (tap % ${columns.taps}) * ${columns.rate} == acrossOffset;
          }
          if (credited) { total += dyAt(source); }
        }
      }
      return total;
    }`;
  return [gpu.run({inputs: {dy: inputs.dy, winners: search(gpu, inputs, plan, 'winner')}, output, code})];
}

export function dilationFilterGradient(
  inputs: Record<DilationGradientInput, TensorInfo>,
  plan: DilationPlan,
  gpu: Gpu,
): TensorInfo[] {
  const {
    channels,
    outputs: [output],
  } = plan;
  const type = typeOf(output);
  const size = sizeOf(output.shape);
  const pixels = sizeOf(inputs.dy.shape) / channels;
  const code = `
    ${type} compute(int index) {
      int chunk = index / ${size};
      int tap = (index % ${size}) / ${channels};
      ${type} total = ${type}(0);
      ${forRowsOfChunk(pixels)} {
        int source = row * ${channels} + index % ${channels};
        if (max(winnersAt(source) - 1, 0) == tap) { total += dyAt(source); }
      }
      return total;
    }`;
  const operands = {dy: inputs.dy, winners: search(gpu, inputs, plan, 'winner')};
  const sums = gpu.run({inputs: operands, output: {shape: [chunksOf(pixels), size], dtype: output.dtype}, code});
  return [combineColumns(gpu, reduceToOneChunk(gpu, sums), output)];
}
