import {featuresOf} from '../../program/read_steps.js';
import type {Convolution} from '../../program/steps.js';
import {roomFor} from '../memory.js';
import {isAllowed} from '../module.js';
import type {Store} from './heap.js';
import type {Phase} from './phases.js';

/** One of the two modules, and how it wants its operands: see assembly/dot.ts. */
export interface Multiplier {
  module: 'plain' | 'relaxed';
  /** The operands in one unit of four bytes. */
  unit: number;
  /** What is added to a level as it is staged. */
  shiftFor(zeroPoint: number): number;
}

function fitsBytes({weights, weightZeroPoints}: Convolution, largest: number): boolean {
  if (weights instanceof Int16Array) return false;
  if (largest >= 127 && weightZeroPoints.every(zeroPoint => zeroPoint === 0))
    return largest > 127 || !weights.includes(-128);
  return weights.every((weight, i) => {
    const centered = weight - weightZeroPoints[i % weightZeroPoints.length];
    return centered >= -largest && centered <= Math.min(largest, 127);
  });
}

export function multiplierFor(store: Store, step: Convolution, mayRelax = true): Multiplier {
  const {traits} = store.heap;
  return store.once(step.weights, `multiplier ${mayRelax} ${step.weightZeroPoints}`, () =>
    mayRelax && traits && isAllowed('relaxed') && fitsBytes(step, traits.largestWeight)
      ? {module: 'relaxed', unit: 4, shiftFor: () => traits.shift}
      : {module: 'plain', unit: 2, shiftFor: (zeroPoint: number) => -zeroPoint},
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

/** A kernel that several steps read in the same way is packed once. */
export function packWeights(store: Store, step: Convolution, layout: Layout, multiplier: Multiplier): PackedGroup[] {
  const {rows, columns, groups, segments} = layout;
  const taps = [rows.firstTap, rows.step, columns.firstTap, columns.step];
  const key = JSON.stringify([multiplier.unit, step.shape, groups, taps, segments, [...step.weightZeroPoints]]);
  return store.once(step.weights, key, () => packAnew(store, step, layout, multiplier));
}

function packAnew(store: Store, step: Convolution, layout: Layout, {module, unit}: Multiplier): PackedGroup[] {
  const {heap} = store;
  const kernels = module === 'relaxed' ? heap.relaxed! : heap.wasm;
  const {rows, columns, groups, segments, units} = layout;
  const features = featuresOf(step);
  const [height = 1, width = 1] = step.shape.slice(0, -2);
  const groupChannels = step.shape[step.shape.length - 2];
  const panels = Math.ceil(features / groups / 8);
  const panelBytes = segments.length * units * 32;
  const packed = Array.from({length: groups}, () => ({
    weights: store.allocate(panels * panelBytes),
    totals: store.keep(new Int32Array(panels * 8)),
  }));

  const {buffer, byteOffset, byteLength, BYTES_PER_ELEMENT: bytes} = step.weights;
  const zeroPoints = heap.scratch(roomFor(features * bytes) + byteLength);
  const source = zeroPoints + roomFor(features * bytes);
  heap.i8.fill(step.weightZeroPoints[0], zeroPoints, source).set(step.weightZeroPoints, zeroPoints);
  heap.u8.set(new Uint8Array(buffer, byteOffset, byteLength), source);
  // The rows of the kernel in the order of the units. A row of zero points packs to the zeros that fill a segment up.
  const sources = new Int32Array(segments.length * units * unit + 2).fill(zeroPoints);
  segments.forEach(({row, column, taps}, segment) => {
    for (let tap = 0; tap < taps; tap++) {
      const y = rows.firstTap + row * rows.step;
      const x = columns.firstTap + (column + tap) * columns.step;
      if (y >= height || x >= width) continue;
      const at = segment * units * unit + tap * groupChannels;
      const first = source + (y * width + x) * groupChannels * features * bytes;
      for (let channel = 0; channel < groupChannels; channel++)
        sources[at + channel] = first + channel * features * bytes;
    }
  });
  const count = features / groups;
  packed.forEach(({weights, totals}, group) => {
    const first = group * count;
    for (let i = 0, to = weights; to < weights + panelBytes; i += unit, to += 32) {
      kernels.packUnit(
        sources[i] + first * bytes,
        sources[i + 1] + first * bytes,
        sources[i + 2] + first * bytes,
        sources[i + 3] + first * bytes,
        zeroPoints + first,
        count,
        to,
        panelBytes,
        totals,
        bytes - 1,
      );
    }
  });
  return packed;
}
