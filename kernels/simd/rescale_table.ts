import {fixedPointRatios, POWERS_OF_TWO} from '../shared/fixed_point.js';
import {EXACT_INTEGER_LIMIT} from '../shared/float32.js';
import type {HostTensor} from '../shared/kernel_spec.js';
import {type Channels, ofChannel} from '../shared/quantization.js';
import {LaneTable, type TableCache} from './lane_table.js';
import type {Workspace} from './workspace.js';

/** Steps are `(value - zeroPoints) * factor * scales / outputScales + outputZeroPoints`. */
interface Rescaling {
  scales: HostTensor;
  outputScales: HostTensor;
  factor?: HostTensor;
  zeroPoints?: HostTensor;
  outputZeroPoints?: HostTensor;
}

function constant(values: HostTensor['values']): HostTensor {
  return {dataId: values, shape: [], dtype: values instanceof Int32Array ? 'int32' : 'float32', values};
}

const ZERO = constant(Int32Array.of(0));
const ONE = constant(Float32Array.of(1));

const tables: TableCache = new WeakMap();

/** The table of the `rescale` micro-kernel. */
export function rescaleTable(
  workspace: Workspace,
  channels: Channels,
  {scales, outputScales, factor = ONE, zeroPoints = ZERO, outputZeroPoints = ZERO}: Rescaling,
): LaneTable {
  return new LaneTable(workspace, channels, 6).fill(
    tables,
    [scales, outputScales, factor, zeroPoints, outputZeroPoints],
    table => {
      const {multipliers, shifts} = fixedPointRatios(
        channels.count,
        scales.values,
        outputScales.values,
        factor.values[0],
      );
      const ratios = multipliers.map((multiplier, channel) => {
        const largest = Math.max(
          Math.abs(ofChannel(zeroPoints.values, channel)),
          Math.abs(ofChannel(outputZeroPoints.values, channel)),
        );
        return largest > EXACT_INTEGER_LIMIT ? NaN : multiplier / POWERS_OF_TWO[shifts[channel]];
      });
      table.set(0, 'f32', ratios).set(1, 'f32', zeroPoints.values).set(2, 'i32', outputZeroPoints.values);
      table.set(3, 'i32', zeroPoints.values).set(4, 'i32', multipliers).set(5, 'i32', shifts);
    },
  );
}
