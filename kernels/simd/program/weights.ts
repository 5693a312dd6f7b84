import {featuresOf} from '../../program/read_steps.js';
import type {Convolution} from '../../program/steps.js';
import {ofChannel} from '../../shared/quantization.js';
import {roomFor} from '../memory.js';
import {isAllowed, type ProductKernels} from '../module.js';
import type {Store} from './heap.js';
import type {Phase} from './phases.js';

/** One of the two modules, and how it wants its operands: see assembly/dot.ts. */
export interface Multiplier {
  kernels: ProductKernels;
  /** The operands in one unit of four bytes. */
  unit: number;
  /** What is added to a level as it is staged. */
  shiftFor(zeroPoint: number): number;
}

function fitsBytes({weights, weightZeroPoints}: Convolution, largest: number): boolean {
  if (largest >= 127 && weightZeroPoints.every(zeroPoint => zeroPoint === 0)) return largest > 127 || !weights.includes(-128);
  return weights.every((weight, i) => {
    const centered = weight - weightZeroPoints[i % weightZeroPoints.length];
    return centered >= -largest && centered <= Math.min(largest, 127);
  });
}

export function multiplierFor(store: Store, step: Convolution, mayRelax = true): Multiplier {
  const {relaxed, wasm} = store.heap;
  return store.once(step, 'multiplier', () =>
    mayRelax && relaxed && isAllowed('relaxed') && fitsBytes(step, relaxed.largestWeight)
      ? {kernels: relaxed.kernels, unit: 4, shiftFor: () => relaxed.shift}
      : {kernels: wasm, unit: 2, shiftFor: (zeroPoint: number) => -zeroPoint},
  );
}

/** A run of a window's taps that lies in one piece in the staged image. */
export interface Segment {
  row: number;
  column: number;
  taps: number;
}

/** How one phase's window is cut into segments. */
export interface Layout {
  rows: Phase;
  columns: Phase;
  depthwise: boolean;
  /** A depthwise convolution has one group, whose features each read their own channel. */
  groups: number;
  segments: Segment[];
  /** The length of each segment. */
  units: number;
}

export function layoutOf(step: Convolution, rows: Phase, columns: Phase, {unit}: Multiplier): Layout {
  const groupChannels = step.shape[step.shape.length - 2];
  const depthwise = groupChannels === 1 && step.groups > 1;
  const joined = step.groups === 1 && columns.rate === 1 ? columns.taps : 1;
  const length = depthwise ? unit : joined;
  const segments: Segment[] = [];
  for (let row = 0; row < rows.taps; row++) {
    for (let column = 0; column < columns.taps; column += length)
      segments.push({row, column, taps: Math.min(length, columns.taps - column)});
  }
  const units = Math.ceil((length * groupChannels) / unit);
  return {rows, columns, depthwise, groups: depthwise ? 1 : step.groups, segments, units};
}

/** One group's panels, and the int32 total of each feature's weights. */
export interface PackedGroup {
  weights: number;
  totals: number;
}

export function packWeights(
  store: Store,
  step: Convolution,
  layout: Layout,
  {kernels, unit}: Multiplier,
): PackedGroup[] {
  const {heap} = store;
  const {rows, columns, groups, segments, units} = layout;
  const features = featuresOf(step);
  const [height = 1, width = 1] = step.shape.slice(0, -2);
  const groupChannels = step.shape[step.shape.length - 2];
  const panels = Math.ceil(features / groups / 8);
  const panelBytes = segments.length * units * 32;
  const packed = Array.from({length: groups}, () => ({
    weights: store.allocate(panels * panelBytes),
    totals: store.allocate(panels * 32),
  }));

  const zeroPoints = heap.scratch(roomFor(features) + step.weights.length);
  const source = zeroPoints + roomFor(features);
  for (let i = 0; i < features; i++) heap.i8[zeroPoints + i] = ofChannel(step.weightZeroPoints, i);
  heap.i8.set(step.weights, source);
  // A row of zero points packs to the zeros that fill a segment up.
  const rowOf = ({row, column, taps}: Segment, index: number): number => {
    const tap = Math.floor(index / groupChannels);
    const [y, x] = [rows.firstTap + row * rows.step, columns.firstTap + (column + tap) * columns.step];
    if (tap >= taps || y >= height || x >= width) return zeroPoints;
    return source + ((y * width + x) * groupChannels + (index % groupChannels)) * features;
  };
  packed.forEach(({weights, totals}, group) => {
    const first = (group * features) / groups;
    let to = weights;
    for (const segment of segments) {
      for (let index = 0; index < units * unit; index += unit, to += 32) {
        const [a, b] = [rowOf(segment, index) + first, rowOf(segment, index + 1) + first];
        const [c, d] = [rowOf(segment, index + 2) + first, rowOf(segment, index + 3) + first];
        kernels.packUnit(a, b, c, d, zeroPoints + first, features / groups, to, panelBytes, totals);
      }
    }
  });
  return packed;
}
