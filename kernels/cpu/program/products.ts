import {levelOf} from '../../program/levels.js';
import {Stages} from '../../program/stages.js';
import type {Scaling} from '../../program/steps.js';
import type {Stored, TaskOf} from '../../program/tasks.js';
import {featuresOf} from '../../program/read_steps.js';
import {roundHalfEven} from '../../shared/float32.js';
import {ofChannel} from '../../shared/quantization.js';
import {hybridProducts, sumProducts} from '../contraction.js';

const {fround} = Math;

const WIDEST_LEVEL = 32767;

export function product({step, geometry}: TaskOf<'product'>, [x]: Int8Array[], result: Int8Array): void {
  const features = featuresOf(step);
  const steps = Int32Array.from(x, level => level - step.zeroPoint);
  const sums = sumProducts(steps, step.weights, step.weightZeroPoints, geometry, step.floatSums, Int32Array);
  const stages = new Stages(step.stages, features);
  for (let i = 0; i < result.length; i++) result[i] = stages.levelOf(sums[i], i % features);
}

function biasedAndClamped(value: number, index: number, {bias, min, max}: Scaling): number {
  const biased = bias ? fround(value + bias[index % bias.length]) : value;
  return Math.min(Math.max(biased, min ?? -Infinity), max ?? Infinity);
}

export function hybrid({step, geometry}: TaskOf<'hybrid'>, [x]: Float32Array[], result: Float32Array): void {
  const products = hybridProducts(x, step.weights, step.weightZeroPoints, step.scales, geometry);
  for (let i = 0; i < result.length; i++) result[i] = biasedAndClamped(products[i], i, step);
}

/** Writes an image's levels, and gives their scale: NaN if a value is not finite. */
function roundOverRange(image: Stored, levels: Int32Array): number {
  let largest = 0;
  for (const value of image) largest = Math.max(largest, Math.abs(value));
  const scale = largest < Infinity ? fround(largest / WIDEST_LEVEL) : NaN;
  const grid = {scale, zeroPoint: 0, min: -WIDEST_LEVEL, max: WIDEST_LEVEL};
  for (let i = 0; i < image.length; i++) levels[i] = levelOf(image[i], grid);
  return scale;
}

/** All above its low 16 bits is rounded first, which changes only a sum beyond 2^40. */
function roundedSum(sum: number): number {
  const high = Math.floor(sum / 2 ** 16) * 2 ** 16;
  return fround(fround(high) + (sum - high));
}

export function wide({step, geometry, inputTypes, type}: TaskOf<'wide'>, [x]: Stored[], result: Stored): void {
  const {batch, features} = geometry;
  const steps = Int32Array.from(x, level => level - step.zeroPoint);
  const size = x.length / batch;
  const imageScales = Array.from({length: batch}, (_, i) =>
    inputTypes[0] === 'float32' ? roundOverRange(x.subarray(i * size, (i + 1) * size), steps.subarray(i * size)) : 1,
  );
  const sums = sumProducts(steps, step.weights, step.weightZeroPoints, geometry, false, Float64Array);
  for (let i = 0; i < result.length; i++) {
    const sum = fround(roundedSum(sums[i]) * imageScales[Math.floor(i / (result.length / batch))]);
    const value = biasedAndClamped(fround(sum * ofChannel(step.scales, i % features)), i, step);
    const level = Number.isNaN(value)
      ? step.min!
      : Math.min(roundHalfEven(value), step.ceilings?.[i % features] ?? Infinity);
    result[i] = type === 'float32' ? value : level;
  }
}
