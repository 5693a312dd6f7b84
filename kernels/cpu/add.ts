import type {AddInput, AddPlan, Operand} from '../shared/add.js';
import {fixedPointRatios, readQint32} from '../shared/fixed_point.js';
import {clamp} from '../shared/float32.js';
import type {HostTensor, Values} from '../shared/kernel_spec.js';
import {ofChannel} from '../shared/quantization.js';
import {gather} from './gather.js';
import {mapChannels, rescale} from './uniform.js';

export function add(inputs: Record<AddInput, HostTensor>, plan: AddPlan): Values[] {
  const onOutputScale = (role: Operand): Int32Array => {
    const {view, channels} = plan[role];
    const values = gather(inputs[role].values, view);
    const zeroPoints = inputs[`${role}ZeroPoints`].values;
    const ratios = fixedPointRatios(channels.count, inputs[`${role}Scales`].values, inputs.outputScales.values);
    return mapChannels(new Int32Array(values.length), channels, (index, channel) =>
      rescale(values[index], zeroPoints, ratios, channel),
    );
  };
  const lhs = onOutputScale('lhs');
  const rhs = onOutputScale('rhs');
  const {minVal, maxVal} = plan.range;
  return [
    mapChannels(lhs, plan.outputChannels, (index, channel) =>
      clamp(
        readQint32(lhs[index]) + readQint32(rhs[index]) + ofChannel(inputs.outputZeroPoints.values, channel),
        minVal,
        maxVal,
      ),
    ),
  ];
}
