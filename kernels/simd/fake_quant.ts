import {
  type FakeQuantGradientInput,
  type FakeQuantInput,
  type FakeQuantPlan,
  rangeValues,
} from '../shared/fake_quant.js';
import type {HostTensor, Values} from '../shared/kernel_spec.js';
import {gradientBounds, nudgeAll} from '../shared/nudge.js';
import {forEachBlock, LaneTable} from './lane_table.js';
import {BLOCK, type Workspace} from './workspace.js';

export function fakeQuant(
  inputs: Record<FakeQuantInput, HostTensor>,
  plan: FakeQuantPlan,
  workspace: Workspace,
): Values[] {
  const x = inputs.x.values;
  const ranges = nudgeAll(...rangeValues(inputs, plan), plan.levels);
  const table = new LaneTable(workspace, {count: plan.channels, inner: 1}, 6);
  const fields = ['low', 'high', plan.divides ? 'scale' : 'inverseScale', 'zeroStep', 'scale'] as const;
  fields.forEach((name, field) =>
    table.set(
      field,
      'f32',
      ranges.map(range => range[name]),
    ),
  );
  table.set(
    5,
    'i32',
    ranges.map(({unset}) => (unset ? 0 : -1)),
  );
  return [table.map(workspace.wasm.fakeQuant, x, new Float32Array(x.length), [Number(plan.divides)])];
}

const GRADIENT_FIELDS = 7;
const FIRST_SUM_FIELD = {min: 3, max: 5};

export function fakeQuantGradient(
  inputs: Record<FakeQuantGradientInput, HostTensor>,
  plan: FakeQuantPlan,
  workspace: Workspace,
): Values[] {
  const ranges = nudgeAll(...rangeValues(inputs, plan), plan.levels);
  const bounds = ranges.map(gradientBounds);
  const table = new LaneTable(workspace, {count: plan.channels, inner: 1}, GRADIENT_FIELDS);
  workspace.u8.fill(0, table.address, table.address + table.lanes * 4 * GRADIENT_FIELDS);
  for (const end of [0, 1])
    table.set(
      end,
      'f32',
      bounds.map(ends => ends[end]),
    );
  table.set(
    2,
    'i32',
    ranges.map(({unset}) => (unset ? -1 : 0)),
  );

  const [x, dy, to] = [0, 1, 2].map(() => workspace.reserve(BLOCK * 4));
  const sumsRange = plan.outputs.length > 1;
  const dx = new Float32Array(inputs.x.values.length);
  forEachBlock(dx.length, (start, count) => {
    workspace.write(x, inputs.x.values, start, count);
    workspace.write(dy, inputs.dy.values, start, count);
    table.run(workspace.wasm.fakeQuantGradient, x, to, start, count, [dy, Number(sumsRange)], true);
    workspace.read(to, dx, start, count);
  });
  if (!sumsRange) return [dx];

  const doubles = new Float64Array(workspace.u8.buffer, table.address);
  const totalsFrom = (field: number): Float32Array => {
    const totals = new Float64Array(plan.channels);
    for (let lane = 0; lane < table.lanes; lane++) {
      const channel = lane % plan.channels;
      if (!ranges[channel].unset) totals[channel] += doubles[((lane >> 2) * GRADIENT_FIELDS + field) * 2 + (lane & 3)];
    }
    return new Float32Array(totals);
  };
  return [dx, totalsFrom(FIRST_SUM_FIELD.min), totalsFrom(FIRST_SUM_FIELD.max)];
}
