import {type ContractionPlan, depthOf} from '../shared/contraction.js';
import type {Values} from '../shared/kernel_spec.js';
import {dilatedSize, reachOf} from '../shared/window.js';
import type {RecordedKernels} from './call_list.js';
import {COSTS} from './costs.js';
import {forEachBlock} from './lane_table.js';
import type {WeightLayout} from './packed_weights.js';
import type {PackedWeights} from './weight_cache.js';
import {DECLINED} from './memory.js';
import {type Workspace} from './workspace.js';

/** A band aims to hold this many values, so that it stays in the second-level cache... */
const BAND_VALUES = 16384;
/** ...but also this many pixels, to repay each pass over the weights. */
const BAND_PIXELS = 64;

/** Threads share a band by whole tiles and whole cache lines. */
const SHARED_PIXELS = 8;
const SHARED_FEATURES = 16;

/** With fewer products for each value that is copied in or out, the slower copies cost more than threads gain. */
const SHARED_PRODUCTS = 96;

/** The cost of the multiplications, which threads share. It is 0 where that would not gain. */
export function sharedCostOf(plan: ContractionPlan): number {
  const {batch, rows, columns, channels, features} = plan;
  const sums = rows.outSize * columns.outSize * features;
  const products = sums * depthOf(plan);
  const copied = rows.inSize * columns.inSize * channels + sums;
  return products < SHARED_PRODUCTS * copied ? 0 : batch * products * COSTS.wideProduct;
}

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
    if (!gapless) workspace.wasm.fillLevels(this.staged, band.images * imageBytes, 0);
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
    const {workspace} = this;
    const weights = this.weights.address;
    const {rows, columns, features} = this.plan;
    const {depthwise, groups, panelBytes} = this.layout;
    const {staged, pixels, segments, segmentsEnd, channels, sums} = this;
    const pixelCount = band.images * band.rows * columns.outSize;
    workspace.wasm.listPixels(
      pixels,
      band.images,
      this.imageBytes,
      band.rows,
      rows.stride * this.rowBytes,
      columns.outSize,
      columns.stride * channels * 2,
    );
    const cost = (sharedCostOf(this.plan) / this.plan.batch / rows.outSize) * band.images * band.rows;
    if (depthwise) {
      workspace.wasm.sumDepthwise(
        staged,
        pixels,
        pixelCount,
        segments,
        segmentsEnd,
        weights,
        panelBytes,
        features,
        sums,
      );
    } else if (pixelCount >= features / groups) {
      workspace.split(cost, pixelCount, SHARED_PIXELS, (kernels, first, count) =>
        this.multiply(kernels, first, count, 0, features / groups),
      );
    } else {
      workspace.split(cost, features / groups, SHARED_FEATURES, (kernels, first, count) =>
        this.multiply(kernels, 0, pixelCount, first, count),
      );
    }
  }

  /** Makes some pixels' sums for the same features of every group. */
  private multiply(
    kernels: RecordedKernels,
    firstPixel: number,
    pixelCount: number,
    firstFeature: number,
    featureCount: number,
  ): void {
    const {features} = this.plan;
    const {groups, pairs, panelBytes, groupBytes} = this.layout;
    for (let group = 0; group < groups; group++) {
      kernels.sumProducts(
        this.staged + (group * this.channels * 2) / groups,
        this.pixels + firstPixel * 4,
        pixelCount,
        this.segments,
        this.segmentsEnd,
        pairs,
        this.weights.address + group * groupBytes + (firstFeature / 8) * panelBytes,
        featureCount,
        this.sums + (firstPixel * features + (group * features) / groups + firstFeature) * 4,
        features * 4,
        0,
      );
    }
  }
}
