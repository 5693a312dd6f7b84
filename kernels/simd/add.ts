import type {AddInput, AddPlan, Operand} from '../shared/add.js';
import {INT32_MAX, INT32_MIN} from '../shared/checks.js';
import {EXACT_INTEGER_LIMIT} from '../shared/float32.js';
import {type HostTensor, sizeOf, type Values} from '../shared/kernel_spec.js';
import {NAMES} from '../shared/quantization.js';
import {stridedView, type StridedView} from '../shared/strided_view.js';
import {gather} from './gather.js';
import {forEachBlock, LaneTable} from './lane_table.js';
import {rescaleTable} from './rescale_table.js';
import {BLOCK, type Workspace} from './workspace.js';

/** Any block of a broadcast operand starts at `start % period` in `values`. */
interface Repeating {
  values: Values;
  period: number;
}

/** An operand that repeats along the leading axes, such as a bias, is spelled out for one block only. */
function broadcast(workspace: Workspace, source: Values, view: StridedView): Repeating {
  const size = sizeOf(view.extents);
  if (view.strides[0] !== 0) return {values: gather(workspace, source, view), period: size};
  const period = size / view.extents[0];
  const repeats = Math.min(view.extents[0], Math.ceil(BLOCK / period) + 1);
  return {values: gather(workspace, source, stridedView([repeats, ...view.extents.slice(1)], view.strides)), period};
}

export function add(inputs: Record<AddInput, HostTensor>, plan: AddPlan, workspace: Workspace): Values[] {
  const roles: Operand[] = ['lhs', 'rhs'];
  const sources = roles.map(role => broadcast(workspace, inputs[role].values, plan[role].view));
  const tables = roles.map(role => {
    const scales = inputs[NAMES[role].scales];
    const zeroPoints = inputs[NAMES[role].zeroPoints];
    return rescaleTable(workspace, plan[role].channels, {scales, zeroPoints, outputScales: inputs.outputScales});
  });
  const sums = new LaneTable(workspace, plan.outputChannels, 1).set(0, 'i32', inputs.outputZeroPoints.values);
  const [block, ...steps] = [0, 1, 2].map(() => workspace.reserve(BLOCK * 4));

  const {wasm} = workspace;
  const {minVal, maxVal} = plan.range;
  const [zeroPoint] = inputs.outputZeroPoints.values;
  const inOnePass =
    plan.lhs.channels.count * plan.rhs.channels.count === 1 && Math.abs(zeroPoint) <= EXACT_INTEGER_LIMIT;

  const result = new Int32Array(sizeOf(plan.outputs[0].shape));
  forEachBlock(result.length, (start, count) => {
    sources.forEach(({values, period}, i) => {
      workspace.write(inOnePass ? steps[i] : block, values, start % period, count);
      if (!inOnePass) tables[i].run(wasm.rescale, block, steps[i], start, count, [INT32_MIN, INT32_MAX, 1]);
    });
    if (inOnePass)
      wasm.addPerTensor(
        steps[0],
        steps[1],
        block,
        count,
        tables[0].address,
        tables[1].address,
        zeroPoint,
        minVal,
        maxVal,
      );
    else sums.run(wasm.addSteps, steps[0], block, start, count, [steps[1], minVal, maxVal], true);
    workspace.read(block, result, start, count);
  });
  return [result];
}
