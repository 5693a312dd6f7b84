import {clamp} from '../../shared/float32.js';
import {greatestDivisor, reachOf} from '../../shared/window.js';
import type {Heap, Scratch} from './heap.js';
import type {Layout, Multiplier} from './weights.js';

/** A band aims to stage this many bytes, so that they stay in the first-level cache... */
const BAND_BYTES = 16384;
/** ...but also to have this many pixels, to repay each pass over the weights. */
const BAND_PIXELS = 48;

/** Stages bands of an image's rows, with their padding, and lists where windows and segments lie in them. */
export class Windows {
  readonly rowsPerBand: number;
  /** Offsets into the scratch. */
  readonly staged: number;
  readonly pixels: number;
  readonly segments: number;
  private readonly padded: number;
  private readonly segmentOffsets: Int32Array;
  private readonly width: number;
  /** The bytes of one value in the padded band. */
  private readonly valueBytes: number;
  /** A depthwise band has a unit for every `columnStep`th column, and `stagedColumns` of those. */
  private readonly columnStep: number = 1;
  private readonly stagedColumns: number;
  private readonly pixelBytes: number;

  constructor(
    private readonly heap: Heap,
    scratch: Scratch,
    private readonly layout: Layout,
    private readonly multiplier: Multiplier,
    private readonly channels: number,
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
      BAND_PIXELS / columns.outSize,
      (4 * overlap) / rows.stride,
    );
    // Bands of equal height, which hold whole tiles where they can.
    const bands = Math.max(1, Math.floor(rows.outSize / wanted));
    const tileRows = 4 / greatestDivisor(4, columns.outSize);
    this.rowsPerBand = Math.min(rows.outSize, Math.ceil(rows.outSize / bands / tileRows) * tileRows);

    const height = reachOf(rows, this.rowsPerBand);
    const reach = multiplier.unit * columns.rate;
    this.padded = scratch.reserve((height * this.width + reach) * channels * this.valueBytes);
    this.staged = depthwise ? scratch.reserve(height * rowBytes) : this.padded;
    this.pixels = scratch.reserve((this.rowsPerBand * columns.outSize + 1) * 4);
    this.segments = scratch.reserve(segments.length * 4);
    this.segmentOffsets = Int32Array.from(
      segments,
      ({row, column}) => row * rows.rate * rowBytes + ((column * columns.rate) / this.columnStep) * this.pixelBytes,
    );
  }

  /** Writes the lists, which hold for every band. */
  list(scratch: number): void {
    const {rows, columns} = this.layout;
    const rowStep = rows.stride * this.stagedColumns * this.pixelBytes;
    const columnStep = (columns.stride / this.columnStep) * this.pixelBytes;
    this.heap.wasm.listPixels(scratch + this.pixels, 1, 0, this.rowsPerBand, rowStep, columns.outSize, columnStep);
    this.heap.i32.set(this.segmentOffsets, (scratch + this.segments) / 4);
  }

  /** Stages what `rowCount` output rows from `firstRow` read of the image. */
  stage(image: number, zeroPoint: number, firstRow: number, rowCount: number, scratch: number): void {
    const {channels, width, valueBytes, columnStep, multiplier} = this;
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
    multiplier.kernels.stageLevels(
      image + ((top + above) * columns.inSize + left - columns.padBefore) * channels,
      columns.inSize * channels,
      isOnePiece ? Math.min(down, 1) : down,
      (isOnePiece ? down : 1) * across * channels,
      before * channels,
      (width - across) * channels,
      after * channels,
      zeroPoint,
      multiplier.shiftFor(zeroPoint),
      scratch + this.padded,
    );
    if (!depthwise) return;
    const pixel = channels * valueBytes;
    const runs = columnStep === 1 ? 1 : this.stagedColumns;
    multiplier.kernels.interleave(
      scratch + this.padded,
      height,
      width * pixel,
      runs,
      columnStep * pixel,
      (this.stagedColumns / runs) * channels,
      columns.rate * pixel,
      scratch + this.staged,
    );
  }
}
