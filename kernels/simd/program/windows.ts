import {clamp} from '../../shared/float32.js';
import {greatestDivisor, reachOf} from '../../shared/window.js';
import type {Recorder} from '../call_list.js';
import type {Heap} from './heap.js';
import type {Layout, Multiplier} from './weights.js';

/** A band aims to stage this many bytes, so that they stay in the first-level cache... */
const BAND_BYTES = 16384;
/** ...but it, and each piece of it, also to have this many pixels, to repay each pass over the weights. */
export const PASS_PIXELS = 48;

/** A band for each thread keeps its pixels in one core's cache from layer to layer. That is worth bands this small. */
const SHARED_BAND_PIXELS = 24;

/** What staging pads an image with, and what it adds to each level. */
export interface Staging {
  zeroPoint: number;
  shift: number;
}

/** Stages bands of an image's rows, with their padding, and lists where windows and segments lie in them. */
export class Windows {
  readonly rowsPerBand: number;
  /** The fewest rows that hold whole tiles. */
  readonly tileRows: number;
  /** The addresses of a thread's band, and of the two lists, which hold for every band. */
  private readonly staged: number;
  readonly pixels: number;
  readonly segments: number;
  private readonly padded: number;
  private readonly width: number;
  /** The bytes of one value in the padded band. */
  private readonly valueBytes: number;
  /** A depthwise band has a unit for every `columnStep`th column, and `stagedColumns` of those. */
  private readonly columnStep: number = 1;
  private readonly stagedColumns: number;
  private readonly pixelBytes: number;

  /** It aims at a count of bands that `sharers` divides. */
  constructor(
    private readonly calls: Recorder,
    heap: Heap,
    private readonly layout: Layout,
    private readonly multiplier: Multiplier,
    private readonly channels: number,
    /** Of each level of the image. */
    private readonly levelBytes: number,
    sharers: number,
  ) {
    const {rows, columns, depthwise, segments} = layout;
    this.width = this.stagedColumns = reachOf(columns, columns.outSize);
    this.valueBytes = 4 / multiplier.unit;
    this.pixelBytes = channels * (depthwise ? 4 : this.valueBytes);
    if (depthwise) {
      const lastStart = segments[segments.length - 1].column * columns.rate;
      this.columnStep = greatestDivisor(columns.stride, lastStart > 0 ? multiplier.unit * columns.rate : 0);
      this.stagedColumns = ((columns.outSize - 1) * columns.stride + lastStart) / this.columnStep + 1;
    }
    const rowBytes = this.stagedColumns * this.pixelBytes;
    const overlap = Math.max(0, reachOf(rows, 1) - rows.stride);
    const wanted = Math.max(
      BAND_BYTES / rowBytes / rows.stride,
      PASS_PIXELS / columns.outSize,
      (4 * overlap) / rows.stride,
    );
    const mostBands = depthwise ? rows.outSize : Math.floor((rows.outSize * columns.outSize) / SHARED_BAND_PIXELS);
    const cachedBands = Math.max(1, Math.floor(rows.outSize / wanted));
    const bands = Math.max(cachedBands, Math.min(mostBands, Math.ceil(cachedBands / sharers) * sharers));
    // Bands of equal height, which hold whole tiles where they can.
    this.tileRows = depthwise && sharers > 1 ? 1 : 4 / greatestDivisor(4, columns.outSize);
    this.rowsPerBand = Math.min(rows.outSize, Math.ceil(rows.outSize / bands / this.tileRows) * this.tileRows);

    const height = reachOf(rows, this.rowsPerBand);
    const reach = multiplier.unit * columns.rate;
    this.padded = calls.inScratch((height * this.width + reach) * channels * this.valueBytes);
    this.staged = depthwise ? calls.inScratch(height * rowBytes) : this.padded;
    this.pixels = calls.constant(this.pixelOffsets(heap));
    this.segments = calls.constant(
      Int32Array.from(
        segments,
        ({row, column}) => row * rows.rate * rowBytes + ((column * columns.rate) / this.columnStep) * this.pixelBytes,
      ),
    );
  }

  /** A micro-kernel lists them, since a cold JavaScript loop would slow the first prediction. */
  private pixelOffsets(heap: Heap): Int32Array {
    const {rows, columns} = this.layout;
    const rowStep = rows.stride * this.stagedColumns * this.pixelBytes;
    const columnStep = (columns.stride / this.columnStep) * this.pixelBytes;
    const count = this.rowsPerBand * columns.outSize;
    const list = heap.scratch(count * 4);
    heap.wasm.listPixels(list, 1, 0, this.rowsPerBand, rowStep, columns.outSize, columnStep);
    return heap.i32.slice(list / 4, list / 4 + count);
  }

  /** Int16 levels that need no padding are read where they lie. */
  private get readsInPlace(): boolean {
    const {rows, columns, depthwise} = this.layout;
    const isUnpadded = rows.padBefore === 0 && columns.padBefore === 0 && reachOf(rows, rows.outSize) <= rows.inSize;
    return this.levelBytes === 2 && !depthwise && isUnpadded && this.width === columns.inSize;
  }

  /** The address of the band from `firstRow`, once it is staged. */
  bandOf(image: number, firstRow: number): number {
    return this.readsInPlace ? image + firstRow * this.layout.rows.stride * this.width * this.pixelBytes : this.staged;
  }

  /** Stages what `rowCount` output rows from `firstRow` read of the image. */
  stage(image: number, {zeroPoint, shift}: Staging, firstRow: number, rowCount: number): void {
    if (this.readsInPlace) return;
    const kernels = this.calls[this.multiplier.module];
    const {channels, width, valueBytes, levelBytes, columnStep} = this;
    const {rows, columns, depthwise} = this.layout;
    const height = reachOf(rows, rowCount);
    const top = firstRow * rows.stride - rows.padBefore;
    const above = clamp(-top, 0, height);
    const left = clamp(columns.padBefore, 0, width);
    const across = clamp(columns.inSize + columns.padBefore, left, width) - left;
    const down = clamp(rows.inSize - top, above, height) - above;
    const before = above * width + left;
    const after = height * width - before - (down > 0 ? (down - 1) * width + across : 0);
    const isOnePiece = across === width && width === columns.inSize;
    kernels.stageLevels(
      image + ((top + above) * columns.inSize + left - columns.padBefore) * channels * levelBytes,
      columns.inSize * channels * levelBytes,
      isOnePiece ? Math.min(down, 1) : down,
      (isOnePiece ? down : 1) * across * channels,
      before * channels,
      (width - across) * channels,
      after * channels,
      zeroPoint,
      shift,
      this.padded,
      levelBytes - 1,
    );
    if (!depthwise) return;
    const pixel = channels * valueBytes;
    const runs = columnStep === 1 ? 1 : this.stagedColumns;
    kernels.interleave(
      this.padded,
      height,
      width * pixel,
      runs,
      columnStep * pixel,
      (this.stagedColumns / runs) * channels,
      columns.rate * pixel,
      this.staged,
    );
  }
}
