import type {Convolution} from '../../program/steps.js';
import type {Contraction} from '../../shared/contraction.js';
import {POINT} from '../../shared/dot.js';
import {DECLINED} from '../memory.js';
import type {Scratch, Store} from './heap.js';
import {phasesOf} from './phases.js';
import {type Layout, layoutOf, type Multiplier, type PackedGroup, packWeights} from './weights.js';
import {Windows} from './windows.js';

/** Each phase has its own lists and scratch. */
const MOST_PHASES = 1024;

/** What becomes of the sums: levels as they are stored, or floats once a band has them all. */
export interface Ending {
  bytes: 1 | 4;
  /** Packs what the features of one group need, from feature `first`. */
  tableOf(group: PackedGroup, first: number, count: number): number;
  /** For floats: finishes `pixels` rows of `stride` sums, which start at the output pixel `firstPixel`. */
  finish?(sums: number, pixels: number, stride: number, table: number, firstPixel: number, scratch: number): void;
}

interface Pass {
  layout: Layout;
  windows: Windows;
  groups: (PackedGroup & {table: number})[];
  /** Room for a band's results, if they cannot go straight to their place. */
  results?: number;
}

/** A convolution with a window of one pixel, as one image of one column, which bands can cut anywhere. */
export function flattened(geometry: Contraction): Contraction {
  const {batch, rows, columns} = geometry;
  const isPoint = [rows, columns].every(
    each => each.taps === 1 && each.stride === 1 && each.spread === 1 && each.inSize === each.outSize,
  );
  const pixels = batch * rows.inSize * columns.inSize;
  return isPoint
    ? {...geometry, batch: 1, rows: {...POINT, inSize: pixels, outSize: pixels}, columns: POINT}
    : geometry;
}

/** Runs a product of levels on one image at a time, in bands of output rows. */
export class Convolver {
  private readonly passes: Pass[];
  /** For a depthwise convolution, one for each feature. */
  private readonly channels: number;
  private readonly repeated?: number;

  constructor(
    private readonly store: Store,
    scratch: Scratch,
    step: Convolution,
    private readonly geometry: Contraction,
    private readonly multiplier: Multiplier,
    private readonly ending: Ending,
  ) {
    const {rows, columns, features} = geometry;
    if (rows.spread * columns.spread > MOST_PHASES) throw DECLINED;
    const layouts = phasesOf(rows).flatMap(down =>
      phasesOf(columns).map(across => layoutOf(step, down, across, multiplier)),
    );
    this.channels = layouts[0].depthwise ? features : geometry.channels;
    if (this.channels > geometry.channels) this.repeated = scratch.reserve(rows.inSize * columns.inSize * features);
    this.passes = layouts.map(layout => {
      const count = features / layout.groups;
      const groups = store.once(step, `${layout.rows.firstTap} ${layout.columns.firstTap}`, () =>
        packWeights(store, step, layout, multiplier).map((group, i) => ({
          ...group,
          table: ending.tableOf(group, i * count, count),
        })),
      );
      const windows = new Windows(store.heap, scratch, layout, multiplier, this.channels);
      const isDirect = ending.bytes === 1 && count % 8 === 0 && rows.spread * columns.spread === 1;
      const bandBytes = windows.rowsPerBand * layout.columns.outSize * Math.ceil(count / 8) * 8 * ending.bytes;
      return {layout, windows, groups, results: isDirect ? undefined : scratch.reserve(bandBytes)};
    });
  }

  /** `firstPixel` is the number of this image's first output pixel in the batch. */
  run(image: number, zeroPoint: number, result: number, scratch: number, firstPixel = 0): void {
    const {rows, columns, channels, features} = this.geometry;
    let source = image;
    if (this.repeated !== undefined) {
      // With a channel multiplier, repeating each channel leaves one feature for each.
      const times = features / channels;
      source = scratch + this.repeated;
      this.store.heap.wasm.copyBlock(image, source, rows.inSize * columns.inSize * channels, 1, times, times, 0, 1, 1);
    }
    for (const pass of this.passes) {
      const {windows, layout} = pass;
      windows.list(scratch);
      for (let row = 0; row < layout.rows.outSize; row += windows.rowsPerBand) {
        const rowCount = Math.min(windows.rowsPerBand, layout.rows.outSize - row);
        windows.stage(source, zeroPoint, row, rowCount, scratch);
        this.multiplyBand(pass, row, rowCount, result, scratch, firstPixel);
      }
    }
  }

  private multiplyBand(
    pass: Pass,
    row: number,
    rowCount: number,
    result: number,
    scratch: number,
    firstPixel: number,
  ): void {
    const {layout, windows, groups, results} = pass;
    const {rows, columns} = layout;
    const {ending, multiplier, geometry} = this;
    const count = geometry.features / groups.length;
    const padded = Math.ceil(count / 8) * 8;
    const pixelBytes = geometry.features * ending.bytes;
    const pixels = rowCount * columns.outSize;
    const corner = (rows.firstOut + row * rows.step) * geometry.columns.outSize + columns.firstOut;
    const segments = scratch + windows.segments;
    for (let group = 0; group < groups.length; group++) {
      const {weights, table} = groups[group];
      const place = result + corner * pixelBytes + group * count * ending.bytes;
      const to = results === undefined ? place : scratch + results;
      const toStride = results === undefined ? pixelBytes : padded * ending.bytes;
      multiplier.kernels[layout.depthwise ? 'sumChannels' : 'sumProducts'](
        scratch + windows.staged + (group * this.channels * 4) / groups.length / multiplier.unit,
        scratch + windows.pixels,
        pixels,
        segments,
        segments + layout.segments.length * 4,
        layout.units,
        weights,
        padded,
        to,
        toStride,
        ending.finish ? 0 : table,
      );
      ending.finish?.(to, pixels, padded, table, firstPixel + corner, scratch);
      if (results === undefined) continue;
      this.store.heap.wasm.copyBlock(
        to,
        place,
        rowCount,
        columns.outSize * toStride,
        rows.step * geometry.columns.outSize * pixelBytes,
        columns.outSize,
        toStride,
        columns.step * pixelBytes,
        count * ending.bytes,
      );
    }
  }
}
