import type {HostTensor, Values} from '../shared/kernel_spec.js';
import type {ClipInput, RequantizeInput, UniformInput, UniformPlan} from '../shared/uniform.js';
import {LaneTable} from './lane_table.js';
import {rescaleTable} from './rescale_table.js';
import type {Workspace} from './workspace.js';

export function quantize(
  {x, Scales, ZeroPoints}: Record<UniformInput, HostTensor>,
  {channels, range}: UniformPlan,
  workspace: Workspace,
): Values[] {
  const inverseScales = Scales.values.map(scale => 1 / scale);
  const table = new LaneTable(workspace, channels, 2).set(0, 'f32', inverseScales).set(1, 'i32', ZeroPoints.values);
  return [table.map(workspace.wasm.quantize, x.values, new Int32Array(x.values.length), [range.minVal, range.maxVal])];
}

export function dequantize(
  {x, Scales, ZeroPoints}: Record<UniformInput, HostTensor>,
  {channels}: UniformPlan,
  workspace: Workspace,
): Values[] {
  const table = new LaneTable(workspace, channels, 2).set(0, 'f32', Scales.values).set(1, 'i32', ZeroPoints.values);
  return [table.map(workspace.wasm.dequantize, x.values, new Float32Array(x.values.length))];
}

export function clip(
  {x, min, max}: Record<ClipInput, HostTensor>,
  {channels}: UniformPlan,
  workspace: Workspace,
): Values[] {
  const table = new LaneTable(workspace, channels, 2).set(0, 'i32', min.values).set(1, 'i32', max.values);
  return [table.map(workspace.wasm.clip, x.values, new Int32Array(x.values.length))];
}

export function requantize(
  inputs: Record<RequantizeInput, HostTensor>,
  {channels, range}: UniformPlan,
  workspace: Workspace,
): Values[] {
  const x = inputs.x.values;
  const {inputScales: scales, inputZeroPoints: zeroPoints, outputScales, outputZeroPoints} = inputs;
  const table = rescaleTable(workspace, channels, {scales, zeroPoints, outputScales, outputZeroPoints});
  return [table.map(workspace.wasm.rescale, x, new Int32Array(x.length), [range.minVal, range.maxVal, 1])];
}
