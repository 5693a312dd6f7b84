import {Stages} from '../../program/stages.js';
import type {TaskOf} from '../../program/tasks.js';
import {featuresOf} from '../../program/read_steps.js';
import {hybridProducts, sumProducts} from '../contraction.js';

export function product({step, geometry}: TaskOf<'product'>, [x]: Int8Array[], result: Int8Array): void {
  const features = featuresOf(step);
  const steps = Int32Array.from(x, level => level - step.zeroPoint);
  const sums = sumProducts(steps, step.weights, step.weightZeroPoints, geometry, step.floatSums);
  const stages = new Stages(step.stages, features);
  for (let i = 0; i < result.length; i++) result[i] = stages.levelOf(sums[i], i % features);
}

export function hybrid({step, geometry}: TaskOf<'hybrid'>, [x]: Float32Array[], result: Float32Array): void {
  const {bias, min, max} = step;
  result.set(hybridProducts(x, step.weights, step.weightZeroPoints, step.scales, geometry));
  for (let i = 0; i < result.length; i++) {
    if (bias) result[i] += bias[i % bias.length];
    result[i] = Math.min(Math.max(result[i], min ?? -Infinity), max ?? Infinity);
  }
}
