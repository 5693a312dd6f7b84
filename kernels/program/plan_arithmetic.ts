// Plans the steps that make new values. `where` starts their errors.
import {broadcastShape} from '../shared/add.js';
import {fail, output, show} from '../shared/checks.js';
import type {Contraction} from '../shared/contraction.js';
import {planConvolution} from '../shared/convolution.js';
import {planDot, POINT} from '../shared/dot.js';
import {clamp} from '../shared/float32.js';
import {sizeOf} from '../shared/kernel_spec.js';
import {planWindow} from '../shared/window.js';
import {axisOf, checkRankOf} from './plan_moves.js';
import type {Convolution, StepFields} from './steps.js';
import type {Samples, Work} from './tasks.js';

/** A mean's sum of bytes must fit int32. */
const LARGEST_WINDOW = 2 ** 23;

function geometryOf(where: string, step: Convolution, shape: number[]): Contraction {
  const lhs = {shape, dtype: 'int32' as const};
  const rhs = {shape: step.shape, dtype: 'int32' as const};
  if (step.shape.length === 2) return planDot(where, lhs, rhs);
  const options = {strides: step.strides, lhsDilation: step.spreads, rhsDilation: step.rates};
  return planConvolution(where, lhs, rhs, {options: {...options, featureGroupCount: step.groups}}, step.padding);
}

export function product(where: string, step: StepFields['product'], [input]: number[][]): Work {
  const geometry = geometryOf(where, step, input);
  return {kind: 'product', step, geometry, shape: geometry.outputShape};
}

export function hybrid(where: string, step: StepFields['hybrid'], [input]: number[][]): Work {
  const geometry = geometryOf(where, step, input);
  return {kind: 'hybrid', step, geometry, shape: geometry.outputShape};
}

export function wide(where: string, step: StepFields['wide'], [input]: number[][]): Work {
  const geometry = geometryOf(where, step, input);
  return {kind: 'wide', step, geometry, shape: geometry.outputShape};
}

function broadcast(where: string, given: number[][]): {shape: number[]; shapes: number[][]} {
  const shape = given.reduce((all, each) => broadcastShape(where, all, each));
  return {shape, shapes: given.map(each => [...shape.slice(each.length).fill(1), ...each])};
}

export function sum(where: string, step: StepFields['sum'], inputs: number[][]): Work {
  const {shape, shapes} = broadcast(where, inputs);
  return {kind: 'sum', step, shape, shapes, mixesBatch: inputs.some(({length}) => length < shape.length)};
}

export function combine(where: string, step: StepFields['combine'], inputs: number[][]): Work {
  const waiting = [...inputs];
  const {shape, shapes} = broadcast(
    where,
    step.terms.map(term => ('constant' in term ? term.shape : waiting.shift()!)),
  );
  const mixesBatch =
    inputs.some(({length}) => length < shape.length) ||
    step.terms.some((term, i) => 'constant' in term && shapes[i][0] > 1);
  return {kind: 'combine', step, shape, shapes, mixesBatch};
}

function checkWindow(where: string, size: number, isMean: boolean): void {
  if (size < 1 || (isMean && size > LARGEST_WINDOW))
    fail(where, `a window must hold from 1 to ${LARGEST_WINDOW} values, got ${size}`);
}

export function pool(where: string, {window, strides, padding, mean}: StepFields['pool'], [input]: number[][]): Work {
  checkRankOf(where, input, 4);
  checkWindow(where, sizeOf(window), mean !== null);
  const [batch, , , channels] = input;
  const [rows, columns] = [0, 1].map(i => planWindow(where, input[i + 1], window[i], strides[i], 1, padding));
  return {kind: 'pool', batch, rows, columns, channels, mean, shape: [batch, rows.outSize, columns.outSize, channels]};
}

/** Each result joins `size` values, which lie `inner` apart. */
export function planReduction(
  where: string,
  step: Omit<StepFields['reduce'], 'mean'>,
  input: number[],
): {size: number; inner: number; outer: number; shape: number[]; mixesBatch: boolean} {
  const axes = step.axes.map(axis => axisOf(where, axis, input.length)).sort((a, b) => a - b);
  const first = axes[0];
  const end = axes[0] + axes.length;
  if (axes.some((axis, i) => axis !== first + i)) fail(where, `the axes must be neighbours, got ${show(axes)}`);
  return {
    outer: sizeOf(input.slice(0, first)),
    size: sizeOf(input.slice(first, end)),
    inner: sizeOf(input.slice(end)),
    shape: [...input.slice(0, first), ...(step.keepDims ? axes.map(() => 1) : []), ...input.slice(end)],
    mixesBatch: first === 0,
  };
}

export function reduce(where: string, step: StepFields['reduce'], [input]: number[][]): Work {
  const {outer, size, inner, ...result} = planReduction(where, step, input);
  checkWindow(where, size, step.mean !== null);
  const columns = planWindow(where, size, size, 1, 1, 'valid');
  return {kind: 'pool', batch: outer, rows: POINT, columns, channels: inner, mean: step.mean, ...result};
}

function samplesOf(step: StepFields['resize'], inSize: number, outSize: number, denominator?: number): Samples {
  const {alignCorners, halfPixelCenters} = step;
  const ratio = alignCorners && outSize > 1 ? (inSize - 1) / (outSize - 1) : inSize / outSize;
  const samples = {first: new Int32Array(outSize), second: new Int32Array(outSize), weights: new Int32Array(outSize)};
  for (let i = 0; i < outSize; i++) {
    const position = ratio * (halfPixelCenters ? i + 0.5 : i);
    if (denominator) {
      const fine = Math.round(clamp(halfPixelCenters ? position - 0.5 : position, 0, inSize - 1) * denominator);
      samples.first[i] = Math.floor(fine / denominator);
      samples.weights[i] = fine % denominator;
    } else {
      samples.first[i] = Math.min(inSize - 1, alignCorners ? Math.round(position) : Math.floor(position));
    }
    samples.second[i] = Math.min(inSize - 1, samples.first[i] + 1);
  }
  return samples;
}

export function resize(where: string, step: StepFields['resize'], [input]: number[][]): Work {
  checkRankOf(where, input, 4);
  const sizes = step.size.map((size, i) => (step.relative ? size * input[i + 1] : size));
  if (input[1] * input[2] === 0) fail(where, `an image must have pixels, got shape ${show(input)}`);
  output(where, sizes, 'int32');
  const [rows, columns] = sizes.map((size, i) => samplesOf(step, input[i + 1], size, step.bilinear?.denominators[i]));
  return {kind: 'resize', rows, columns, bilinear: step.bilinear, shape: [input[0], ...sizes, input[3]]};
}
