import type {ContractionPlan} from '../shared/contraction.js';
import type {Values} from '../shared/kernel_spec.js';
import {dilatedSize, reachOf} from '../shared/window.js';
import {forEachBlock} from './lane_table.js';
import type {WeightLayout} from './packed_weights.js';
import type {PackedWeights} from './weight_cache.js';
import {DECLINED} from './memory.js';
import {type Workspace} from './workspace.js';

/** A band aims to hold this many values, so that it stays in the second-level cache... */
const BAND_VALUES = 16384;
/** ...but also this many pixels, to repay each pass over the weights. */
const BAND_PIXELS = 64;

/** A part of the output: several whole images, or some rows of one. */
export interface Band {
  firstImage: number;
  images: number;
  firstRow: number;
  rows: number;
}

/** Copies int32 levels, one image's worth of a band, into the staged int16 image. */
export type StageLevels = (levels: number, zeroPoint: number, lowest: number) => void;

/** Takes `count` values of an image at `address`, and stages them, quantizing first if need be. */
export type StageImage = (image: number, address: number, count: number, stage: StageLevels) => void;

/** Works through a dot or a convolution band by band, which bounds its scratch. */
export class Bands {
  /** The band's padded int16 images, and its [pixel, feature] sums. */
  readonly staged: number;
  readonly sums: number;
  /** The most values that one image of a band reads, and the most sums that a band has. */
  readonly imageCapacity: number;
  readonly sumCapacity: number;
  private readonly imagesPerBand: number;
  private readonly rowsPerBand: number;
  private readonly rowBytes: number;
  private readonly imageBytes: number;
  private readonly source: number;
  private readonly pixels: number;
  private readonly segments: number;
  private readonly segmentsEnd: number;

  constructor(
    private readonly workspace: Workspace,
    private readonly plan: ContractionPlan,
    private readonly layout: WeightLayout,
    private readonly weights: PackedWeights,
    /** For a depthwise convolution, one for each feature. */
    private readonly channels: number,
  ) {
    const {batch, rows, columns, features} = plan;
    const valuesPerPixel = Math.max(features, channels * rows.stride * columns.stride);
    const rowsWanted = Math.ceil(
      Math.max(layout.depthwise ? 1 : BAND_PIXELS, BAND_VALUES / valuesPerPixel) / columns.outSize,
    );
    this.rowsPerBand = Math.min(rows.outSize, Math.ceil(rowsWanted / 4) * 4);
    this.imagesPerBand = Math.min(
      batch,
      Math.ceil(rowsWanted / rows.outSize / 4) * (rowsWanted > rows.outSize ? 4 : 1),
    );
    const width = Math.max(
      reachOf(columns, columns.outSize),
      columns.padBefore + dilatedSize(columns.inSize, columns.spread),
    );
    const height = reachOf(rows, this.rowsPerBand);
    this.rowBytes = width * channels * 2;
    this.imageBytes = height * this.rowBytes;

    const pixelCapacity = this.imagesPerBand * this.rowsPerBand * columns.outSize + 1;
    this.imageCapacity =
      (this.imagesPerBand > 1 ? rows.inSize : Math.min(height, rows.inSize)) * columns.inSize * channels;
    this.sumCapacity = pixelCapacity * features;
    this.source = workspace.reserve(this.imagesPerBand * this.imageCapacity * 4);
    this.staged = workspace.reserve(this.imagesPerBand * this.imageBytes);
    this.sums = workspace.reserve(this.sumCapacity * 4);
    this.pixels = workspace.reserve(pixelCapacity * 4);

    // The depthwise kernel takes taps in pairs; the extra one has zero weights.
    const taps = rows.taps * columns.taps;
    const offsets = layout.depthwise ? taps + (taps % 2) : layout.segments;
    const perRow = layout.depthwise ? columns.taps : layout.segments / rows.taps;
    this.segments = workspace.reserve(offsets * 4);
    this.segmentsEnd = this.segments + offsets * 4;
    for (let i = 0; i < offsets; i++) {
      const offset = Math.floor(i / perRow) * rows.rate * this.rowBytes + (i % perRow) * columns.rate * channels * 2;
      workspace.i32[this.segments / 4 + i] = i < taps ? offset : 0;
    }
  }

  /** Calls `finish` with each band once its sums are ready. `start` is the index of its first in the result. */
  run(images: Values, stageImage: StageImage, finish: (band: Band, start: number, count: number) => void): void {
    const {batch, rows, columns, features} = this.plan;
    const rowLength = columns.outSize * features;
    forEachBlock(
      batch,
      (firstImage, imageCount) => {
        forEachBlock(
          rows.outSize,
          (firstRow, rowCount) => {
            const band = {firstImage, images: imageCount, firstRow, rows: rowCount};
            this.stage(band, images, stageImage);
            this.sum(band);
            finish(band, (firstImage * rows.outSize + firstRow) * rowLength, imageCount * rowCount * rowLength);
          },
          this.rowsPerBand,
        );
      },
      this.imagesPerBand,
    );
  }

  private stage(band: Band, images: Values, stageImage: StageImage): void {
    const {workspace, channels, rowBytes, imageBytes} = this;
    const {rows, columns} = this.plan;
    const top = band.firstRow * rows.stride - rows.padBefore;
    const height = reachOf(rows, band.rows);
    const first = Math.max(0, Math.ceil(top / rows.spread));
    const rowCount = Math.max(0, Math.min(rows.inSize, Math.ceil((top + height) / rows.spread)) - first);
    const rowLength = columns.inSize * channels;
    const gapless = rowBytes === rowLength * 2 && rowCount === height;
    if (!gapless) workspace.u8.fill(0, this.staged, this.staged + band.images * imageBytes);
    if (rowCount * rowLength === 0) return;

    const imageLength = rows.inSize * rowLength;
    const count = rowCount * rowLength;
    workspace.write(
      this.source,
      images,
      band.firstImage * imageLength + first * rowLength,
      (band.images - 1) * imageLength + count,
    );

    let to = this.staged + (first * rows.spread - top) * rowBytes + columns.padBefore * channels * 2;
    const stageLevels: StageLevels = (levels, zeroPoint, lowest) => {
      const {stageRows} = workspace.wasm;
      let fits = 1;
      if (gapless) {
        fits = stageRows(levels, to, 1, count, 0, zeroPoint, lowest);
      } else if (columns.spread === 1) {
        fits = stageRows(levels, to, rowCount, rowLength, rows.spread * rowBytes, zeroPoint, lowest);
      } else {
        for (let row = 0; row < rowCount; row++) {
          fits &= stageRows(
            levels + row * rowLength * 4,
            to + row * rows.spread * rowBytes,
            columns.inSize,
            channels,
            columns.spread * channels * 2,
            zeroPoint,
            lowest,
          );
        }
      }
      // The loops report the stray value.
      if (!fits) throw DECLINED;
    };
    for (let image = 0; image < band.images; image++, to += imageBytes) {
      stageImage(band.firstImage + image, this.source + image * imageLength * 4, count, stageLevels);
    }
  }

  private sum(band: Band): void {
    const {wasm} = this.workspace;
    const {rows, columns, features} = this.plan;
    const {depthwise, groups, pairs, panelBytes, groupBytes} = this.layout;
    const {staged, pixels, segments, segmentsEnd, channels, sums} = this;
    const pixelCount = band.images * band.rows * columns.outSize;
    wasm.listPixels(
      pixels,
      band.images,
      this.imageBytes,
      band.rows,
      rows.stride * this.rowBytes,
      columns.outSize,
      columns.stride * channels * 2,
    );
    if (depthwise) {
      wasm.sumDepthwise(
        staged,
        pixels,
        pixelCount,
        segments,
        segmentsEnd,
        this.weights.address,
        panelBytes,
        features,
        sums,
      );
      return;
    }
    for (let group = 0; group < groups; group++) {
      const input = staged + (group * channels * 2) / groups;
      const weights = this.weights.address + group * groupBytes;
      wasm.sumProducts(
        input,
        pixels,
        pixelCount,
        segments,
        segmentsEnd,
        pairs,
        weights,
        features / groups,
        sums + (group * features * 4) / groups,
        features * 4,
        0,
      );
    }
  }
}
