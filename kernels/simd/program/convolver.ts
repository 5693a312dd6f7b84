import type {Convolution} from '../../program/steps.js';
import {type Contraction, depthOf} from '../../shared/contraction.js';
import {POINT} from '../../shared/dot.js';
import {clamp} from '../../shared/float32.js';
import {forEachPart, piecesFor, type Recorder} from '../call_list.js';
import {DECLINED} from '../memory.js';
import {COSTS} from '../costs.js';
import {TABLE_BYTES} from './finish_table.js';
import type {Recording} from './heap.js';
import {phasesOf} from './phases.js';
import {type Layout, layoutOf, type Multiplier, type PackedGroup, packWeights} from './weights.js';
import {PASS_PIXELS, type Staging, Windows} from './windows.js';

/** Each phase has its own lists and scratch. */
const MOST_PHASES = 1024;

const PANEL = 8;

/** Threads that write fewer panels of a pixel than this would fight over its cache line. */
const LINE_PANELS = 8;

/** `pixels` rows of sums, `stride` bytes apart. Each has `features`, from a feature of a group and a pixel of the batch. */
export interface Sums {
  address: number;
  stride: number;
  pixels: number;
  features: number;
  firstFeature: number;
  groupFeatures: number;
  firstPixel: number;
}

/** What becomes of the sums: levels or floats as they are stored, or floats once a piece has them all. */
export interface Ending {
  bytes: number;
  /** Packs what the features of one group need, from feature `first`. */
  tableOf(group: PackedGroup, first: number, count: number, layout: Layout): number;
  /** Makes the floats. */
  finish?(sums: Sums, table: number): void;
  /** Whether a group's sums are made in runs. If so, it records their settings for the pixels from `firstPixel`. */
  setRuns?(group: PackedGroup, layout: Layout, firstPixel: number): boolean;
}

interface Pass {
  layout: Layout;
  windows: Windows;
  groups: (PackedGroup & {table: number})[];
  /** Room for a band's results, if they cannot go straight to their place. */
  results?: number;
}

/** Some output rows of one pass over one image. */
interface Band {
  pass: Pass;
  image: number;
  /** The address of that image's levels. */
  source: number;
  row: number;
  rowCount: number;
}

/** Some rows of a band, which was staged from `bandRow`. */
interface Strip extends Band {
  bandRow: number;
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

function costOf(geometry: Contraction, [{depthwise}]: Layout[]): number {
  const {batch, rows, columns, features} = geometry;
  // A single pixel waits for the weights about as long as a tile of four does.
  const pixels = Math.max(4, batch * rows.outSize * columns.outSize);
  const products = depthOf(geometry) / (rows.spread * columns.spread);
  const sumCost = products * (depthwise ? COSTS.depthwiseProduct : COSTS.product) + COSTS.finish;
  return pixels * (Math.ceil(features / PANEL) * PANEL * sumCost + (features % PANEL === 0 ? 0 : 3 * COSTS.copiedRun));
}

/** Records a product of levels in bands of output rows. For threads, it cuts a band by rows and then by features. */
export class Convolver {
  private readonly calls: Recorder;
  private readonly passes: Pass[];
  /** For a depthwise convolution, one for each feature. */
  private readonly channels: number;
  private readonly cost: number;
  private readonly result: number;

  constructor(
    {calls, store, result}: Recording,
    step: Convolution,
    private readonly geometry: Contraction,
    private readonly multiplier: Multiplier,
    private readonly ending: Ending,
    private readonly levelBytes = 1,
  ) {
    const {batch, rows, columns, features} = geometry;
    if (rows.spread * columns.spread > MOST_PHASES) throw DECLINED;
    const layouts = phasesOf(rows).flatMap(down =>
      phasesOf(columns).map(across => layoutOf(step, down, across, multiplier)),
    );
    this.calls = calls;
    this.result = result;
    this.channels = layouts[0].depthwise ? features : geometry.channels;
    this.cost = costOf(geometry, layouts);
    const sharers = Math.ceil(Math.min(calls.threads, piecesFor(this.cost, calls.threads)) / batch);
    this.passes = layouts.map(layout => {
      const count = features / layout.groups;
      const groups = store.once(step, `${layout.rows.firstTap} ${layout.columns.firstTap}`, () =>
        packWeights(store, step, layout, multiplier).map((group, i) => ({
          ...group,
          table: ending.tableOf(group, i * count, count, layout),
        })),
      );
      const windows = new Windows(calls, store.heap, layout, multiplier, this.channels, levelBytes, sharers);
      const isDirect = count % PANEL === 0 && rows.spread * columns.spread === 1;
      const bandBytes = windows.rowsPerBand * layout.columns.outSize * Math.ceil(count / PANEL) * PANEL * ending.bytes;
      return {layout, windows, groups, results: isDirect ? undefined : calls.inScratch(bandBytes)};
    });
  }

  record(images: number, stagingOf: (image: number) => Staging): void {
    const {calls} = this;
    const bands = this.bands(this.withRepeatedChannels(images));
    calls.step(this.cost, wanted => {
      for (const band of bands) {
        const {pass, image, source, row, rowCount} = band;
        calls.prepare(() => pass.windows.stage(source, stagingOf(image), row, rowCount));
        this.cut(band, Math.ceil(wanted / bands.length), Math.ceil(Math.min(calls.threads, wanted) / bands.length));
      }
    });
  }

  /** Records a band as about `wanted` pieces. `needed` of them are worth more cost, since a thread would else be idle. */
  private cut(band: Band, wanted: number, needed: number): void {
    const {layout, groups, windows} = band.pass;
    const panels = Math.ceil(this.geometry.features / groups.length / PANEL) * groups.length;
    const pixels = band.rowCount * layout.columns.outSize;
    const mostStrips = layout.depthwise ? band.rowCount : Math.max(1, Math.floor(pixels / PASS_PIXELS));
    const strips = Math.min(wanted, mostStrips, Math.ceil(band.rowCount / windows.tileRows));
    const unit = clamp(Math.floor(panels / Math.ceil(needed / strips)), 1, LINE_PANELS);
    forEachPart(band.rowCount, strips, windows.tileRows, (first, rowCount) => {
      const strip = {...band, row: band.row + first, rowCount, bandRow: band.row};
      forEachPart(panels, Math.ceil(wanted / strips), unit, (firstPanel, count) =>
        this.calls.piece(() => this.multiplyPanels(strip, firstPanel, count)),
      );
    });
  }

  /** With a channel multiplier, repeating each channel leaves one feature for each. */
  private withRepeatedChannels(images: number): number {
    const {calls, levelBytes: bytes} = this;
    const {batch, rows, columns, channels} = this.geometry;
    const times = this.channels / channels;
    if (times === 1) return images;
    const size = batch * rows.inSize * columns.inSize * channels;
    const repeated = calls.inArena(size * times * bytes);
    const stride = times * bytes;
    calls.split(size * times * COSTS.copiedRun, size, 1, (first, count) =>
      calls.plain.copyBlock(
        images + first * bytes,
        repeated + first * stride,
        count,
        bytes,
        stride,
        times,
        0,
        bytes,
        bytes,
      ),
    );
    return repeated;
  }

  private bands(images: number): Band[] {
    const {batch, rows, columns} = this.geometry;
    const bands: Band[] = [];
    for (let image = 0; image < batch; image++) {
      const source = images + image * rows.inSize * columns.inSize * this.channels * this.levelBytes;
      for (const pass of this.passes) {
        const {rowsPerBand} = pass.windows;
        const {outSize} = pass.layout.rows;
        for (let row = 0; row < outSize; row += rowsPerBand)
          bands.push({pass, image, source, row, rowCount: Math.min(rowsPerBand, outSize - row)});
      }
    }
    return bands;
  }

  /** The panels are counted through all groups. */
  private multiplyPanels(strip: Strip, firstPanel: number, panels: number): void {
    const groupFeatures = this.geometry.features / strip.pass.groups.length;
    const groupPanels = Math.ceil(groupFeatures / PANEL);
    const end = firstPanel + panels;
    for (let group = Math.floor(firstPanel / groupPanels); group * groupPanels < end; group++) {
      const first = Math.max(0, firstPanel - group * groupPanels) * PANEL;
      this.multiply(strip, group, first, Math.min(groupFeatures, (end - group * groupPanels) * PANEL) - first);
    }
  }

  /** Makes `count` features of a group, from its feature `first`. */
  private multiply(strip: Strip, group: number, first: number, count: number): void {
    const {pass, image, source, row, rowCount, bandRow} = strip;
    const {layout, windows, groups, results} = pass;
    const {rows, columns} = layout;
    const {calls, ending, multiplier, geometry} = this;
    const {weights, table} = groups[group];
    const groupFeatures = geometry.features / groups.length;
    const padded = Math.ceil(count / PANEL) * PANEL;
    const pixelBytes = geometry.features * ending.bytes;
    const pixels = rowCount * columns.outSize;
    const firstRow = image * geometry.rows.outSize + rows.firstOut + row * rows.step;
    const firstPixel = firstRow * geometry.columns.outSize + columns.firstOut;
    const place = this.result + firstPixel * pixelBytes + (group * groupFeatures + first) * ending.bytes;
    const toStride = results === undefined ? pixelBytes : padded * ending.bytes;
    const firstByte = layout.depthwise ? first * 4 : (group * this.channels * 4) / groups.length / multiplier.unit;
    const sum = ending.setRuns?.(groups[group], layout, firstPixel)
      ? calls.plain.sumInRuns
      : calls[multiplier.module][layout.depthwise ? 'sumChannels' : 'sumProducts'];
    sum(
      windows.bandOf(source, bandRow) + firstByte,
      windows.pixels + (row - bandRow) * columns.outSize * 4,
      pixels,
      windows.segments,
      windows.segments + layout.segments.length * 4,
      layout.units,
      weights + first * layout.segments.length * layout.units * 4,
      padded,
      results ?? place,
      toStride,
      ending.finish ? 0 : table + (first / PANEL) * TABLE_BYTES,
    );
    const sums = {address: results ?? place, stride: toStride, pixels, features: padded};
    ending.finish?.({...sums, firstFeature: first, groupFeatures, firstPixel}, table);
    if (results === undefined) return;
    calls.plain.copyBlock(
      results,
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
