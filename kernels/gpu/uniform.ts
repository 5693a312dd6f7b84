import type {TensorInfo} from '@tensorflow/tfjs-core';
import type {AddInput, AddPlan, Operand} from '../shared/add.js';
import type {IntegerRange} from '../shared/quantization.js';
import type {ClipInput, RequantizeInput, UniformInput, UniformPlan} from '../shared/uniform.js';
import {FIXED_POINT, FLOAT_BITS, SATURATING, WIDE} from './arithmetic.js';
import {viewOffset} from './gather.js';
import {atChannel, channelOf, type Gpu, int, typeOf} from './shader.js';
import {ratioAccess, ratioTable} from './ratios.js';

export const INTEGER_ARITHMETIC = FLOAT_BITS + WIDE + SATURATING + FIXED_POINT;

export function clampTo({minVal, maxVal}: IntegerRange, value: string): string {
  return `clamp(${value}, ${int(minVal)}, ${int(maxVal)})`;
}

/** Runs one expression of `index` and `channel` over the output. */
function mapChannels(
  gpu: Gpu,
  inputs: Record<string, TensorInfo>,
  plan: UniformPlan,
  helpers: string,
  expression: string,
): TensorInfo[] {
  const [output] = plan.outputs;
  const code = `${helpers}\n${typeOf(output)} compute(int index) { int channel = ${channelOf(plan.channels)}; return ${expression}; }`;
  return [gpu.run({inputs, output, code})];
}

export function quantize(
  {x, Scales: scales, ZeroPoints: zeroPoints}: Record<UniformInput, TensorInfo>,
  plan: UniformPlan,
  gpu: Gpu,
): TensorInfo[] {
  const steps = `stepsOf(xAt(index), divideExactly(1.0, ${atChannel('scales', scales)}))`;
  const level = clampTo(plan.range, `addSaturating(${steps}, ${atChannel('zeroPoints', zeroPoints)})`);
  return mapChannels(gpu, {x, scales, zeroPoints}, plan, FLOAT_BITS + SATURATING, level);
}

export function dequantize(
  {x, Scales: scales, ZeroPoints: zeroPoints}: Record<UniformInput, TensorInfo>,
  plan: UniformPlan,
  gpu: Gpu,
): TensorInfo[] {
  const value = `differenceAsFloat(readQint32(xAt(index)), ${atChannel('zeroPoints', zeroPoints)}) * ${atChannel('scales', scales)}`;
  return mapChannels(gpu, {x, scales, zeroPoints}, plan, FLOAT_BITS + SATURATING, value);
}

export function clip(
  {x, min: low, max: high}: Record<ClipInput, TensorInfo>,
  plan: UniformPlan,
  gpu: Gpu,
): TensorInfo[] {
  return mapChannels(
    gpu,
    {x, low, high},
    plan,
    '',
    `min(max(xAt(index), ${atChannel('low', low)}), ${atChannel('high', high)})`,
  );
}

export function requantize(inputs: Record<RequantizeInput, TensorInfo>, plan: UniformPlan, gpu: Gpu): TensorInfo[] {
  const {x, outputZeroPoints} = inputs;
  const ratios = ratioTable(gpu, plan.channels.count, inputs.inputScales, inputs.outputScales, inputs.inputZeroPoints);
  const steps = 'ratiosTimes(readQint32(xAt(index)), ratiosZeroPoint(channel), channel)';
  const level = clampTo(plan.range, `addSaturating(${steps}, ${atChannel('outputZeroPoints', outputZeroPoints)})`);
  return mapChannels(gpu, {x, ratios, outputZeroPoints}, plan, INTEGER_ARITHMETIC + ratioAccess('ratios'), level);
}

export function add(inputs: Record<AddInput, TensorInfo>, plan: AddPlan, gpu: Gpu): TensorInfo[] {
  const {lhs, rhs, outputScales, outputZeroPoints} = inputs;
  const ratiosOf = (role: Operand): TensorInfo =>
    ratioTable(gpu, plan[role].channels.count, inputs[`${role}Scales`], outputScales, inputs[`${role}ZeroPoints`]);
  const stepsOf = (role: Operand): string => `
    ${viewOffset(`${role}Offset`, plan[role].view)} ${ratioAccess(`${role}Ratios`)}
    int ${role}Steps(int index) {
      int channel = ${channelOf(plan[role].channels)};
      return readQint32(${role}RatiosTimes(readQint32(${role}At(${role}Offset(index))), ${role}RatiosZeroPoint(channel), channel));
    }`;
  const operands = {lhs, rhs, lhsRatios: ratiosOf('lhs'), rhsRatios: ratiosOf('rhs'), outputZeroPoints};
  const sum = clampTo(
    plan.range,
    `addThreeSaturating(lhsSteps(index), rhsSteps(index), ${atChannel('outputZeroPoints', outputZeroPoints)})`,
  );
  return mapChannels(
    gpu,
    operands,
    {...plan, channels: plan.outputChannels},
    INTEGER_ARITHMETIC + stepsOf('lhs') + stepsOf('rhs'),
    sum,
  );
}
