import type {ContractionPlan, HybridInput} from '../shared/contraction.js';
import type {HostTensor} from '../shared/kernel_spec.js';
import {ofChannel} from '../shared/quantization.js';
import {gather} from './gather.js';
import {type PackedWeights, WEIGHT_CACHE_LIMIT} from './weight_cache.js';
import {DECLINED} from './memory.js';
import {type Workspace} from './workspace.js';

/** With a zero point beyond this, an 8-bit value less its zero point might not fit int16. */
export const LARGEST_ZERO_POINT = 32000;

/** How the rows of the weights line up with the staged images: see assembly/packing.ts. */
export interface WeightLayout {
  /** Each channel is convolved alone. Its taps then form one segment, and the features one group. */
  depthwise: boolean;
  groups: number;
  /** Runs of the window that are contiguous in the staged image, and the values in each. */
  segments: number;
  segmentLength: number;
  /** The segment's length in pairs, rounded up to an even number. */
  pairs: number;
  panelBytes: number;
  groupBytes: number;
}

export function weightLayout({
  rows,
  columns,
  channels,
  features,
  groups: featureGroups,
}: ContractionPlan): WeightLayout {
  const depthwise = featureGroups === channels && channels > 1;
  const taps = rows.taps * columns.taps;
  const segments = depthwise ? 1 : featureGroups === 1 && columns.rate === 1 ? rows.taps : taps;
  const segmentLength = (taps * (channels / featureGroups)) / segments;
  const pairs = Math.ceil(segmentLength / 4) * 2;
  const groups = depthwise ? 1 : featureGroups;
  const panelBytes = segments * pairs * 32;
  return {
    depthwise,
    groups,
    segments,
    segmentLength,
    pairs,
    panelBytes,
    groupBytes: Math.ceil(features / groups / 8) * panelBytes,
  };
}

function pack(
  workspace: Workspace,
  {rhs, rhsZeroPoints}: Record<HybridInput, HostTensor>,
  {features, rhsView}: ContractionPlan,
  layout: WeightLayout,
  address: number,
): void {
  const {groups, segments, segmentLength, pairs, panelBytes, groupBytes} = layout;
  const weights = gather(workspace, rhs.values, rhsView);
  const rowBytes = features * 4;
  const zeroPoints = workspace.reserve(rowBytes);
  const staged = workspace.reserve(2 * rowBytes);
  for (let feature = 0; feature < features; feature++)
    workspace.i32[zeroPoints / 4 + feature] = ofChannel(rhsZeroPoints.values, feature);

  for (let pair = 0; pair < segments * pairs; pair++) {
    const rowInSegment = (pair % pairs) * 2;
    const rows = Math.max(0, Math.min(2, segmentLength - rowInSegment));
    workspace.write(
      staged,
      weights,
      (Math.floor(pair / pairs) * segmentLength + rowInSegment) * features,
      rows * features,
    );
    // A row of zero points packs to the zeros that fill a segment up.
    const first = rows > 0 ? staged : zeroPoints;
    const second = rows > 1 ? staged + rowBytes : zeroPoints;
    for (let group = 0; group < groups; group++) {
      const offset = (group * rowBytes) / groups;
      workspace.wasm.packRowPair(
        first + offset,
        second + offset,
        zeroPoints + offset,
        features / groups,
        address + group * groupBytes + pair * 32,
        panelBytes,
      );
    }
  }
}

/** The packed weights, from the cache if they are there. It frees all scratch. */
export function packedWeights(
  workspace: Workspace,
  inputs: Record<HybridInput, HostTensor>,
  plan: ContractionPlan,
  layout: WeightLayout,
): PackedWeights {
  const {dataId} = inputs.rhs;
  const zeroPoints = inputs.rhsZeroPoints.values;
  const key = `${plan.features} ${layout.groups} ${layout.segments} ${plan.rhsView.extents} ${plan.rhsView.strides}`;
  const cached = workspace.weights.find(dataId, key, zeroPoints);
  if (cached) return cached;

  const bytes = layout.groups * layout.groupBytes;
  if (bytes === 0 || bytes > WEIGHT_CACHE_LIMIT || zeroPoints.some(value => Math.abs(value) > LARGEST_ZERO_POINT))
    throw DECLINED;
  const entry = {layout: key, zeroPoints: zeroPoints.slice(), address: workspace.weights.makeRoom(bytes), bytes};
  pack(workspace.reset(), inputs, plan, layout, entry.address);
  workspace.weights.keep(dataId, entry);
  workspace.reset();
  return entry;
}
