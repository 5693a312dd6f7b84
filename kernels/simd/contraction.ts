import {INT32_MAX} from '../shared/checks.js';
import type {ContractionPlan, HybridInput, StaticContractionPlan, StaticInput} from '../shared/contraction.js';
import {type DynamicRange, dynamicRange} from '../shared/dynamic_range.js';
import {EXACT_INTEGER_LIMIT} from '../shared/float32.js';
import type {HostTensor, Values} from '../shared/kernel_spec.js';
import {Bands, sharedCostOf} from './bands.js';
import {gather} from './gather.js';
import {forEachBlock, LaneTable, type TableCache} from './lane_table.js';
import {LARGEST_ZERO_POINT, packedWeights, weightLayout, type WeightLayout} from './packed_weights.js';
import {rescaleTable} from './rescale_table.js';
import type {PackedWeights} from './weight_cache.js';
import {DECLINED} from './memory.js';
import {BLOCK, type Workspace} from './workspace.js';

interface Operands {
  images: Values;
  layout: WeightLayout;
  weights: PackedWeights;
  bands: Bands;
  /** Room for a band's results. */
  finished: number;
  resultSize: number;
}

function prepare(workspace: Workspace, inputs: Record<HybridInput, HostTensor>, plan: ContractionPlan): Operands {
  const {batch, rows, columns, features} = plan;
  const layout = weightLayout(plan);
  let images = gather(workspace, inputs.lhs.values, plan.lhsView);
  const channels = layout.depthwise ? features : plan.channels;
  // With a channel multiplier, repeating each channel leaves one feature for each.
  if (channels > plan.channels)
    images = gather(workspace, images, {extents: [images.length, channels / plan.channels], strides: [1, 0]});
  const weights = packedWeights(workspace, inputs, plan, layout);
  const bands = new Bands(workspace, plan, layout, weights, channels);
  const resultSize = batch * rows.outSize * columns.outSize * features;
  return {images, layout, weights, bands, finished: workspace.reserve(bands.sumCapacity * 4), resultSize};
}

/** Sums again, in TensorFlow's float order, each row of a dot whose partial sums might pass 2^24. */
function redoLargeRows(
  {wasm, u8}: Workspace,
  {channels, features}: ContractionPlan,
  {layout, weights, bands, finished}: Operands,
  rows: number,
): void {
  weights.largestColumnNorm ??= wasm.largestColumnNorm(weights.address, layout.pairs, features);
  for (let row = 0; row < rows; row++) {
    const values = bands.staged + row * channels * 2;
    const largestSum = Math.sqrt(wasm.squaredNorm(values, channels) * weights.largestColumnNorm);
    if (largestSum < EXACT_INTEGER_LIMIT) continue;
    // The loops wrap each partial sum, as int32 does.
    if (largestSum > INT32_MAX / 2) throw DECLINED;
    wasm.sumInFloatOrder(values, layout.pairs, weights.address, features, finished);
    u8.copyWithin(bands.sums + row * features * 4, finished, finished + features * 4);
  }
}

export function contract(
  inputs: Record<StaticInput, HostTensor>,
  plan: StaticContractionPlan,
  own: Workspace,
): Values[] {
  const workspace = own.orShared(sharedCostOf(plan));
  const zeroPoint = inputs.lhsZeroPoints.values[0];
  if (Math.abs(zeroPoint) > LARGEST_ZERO_POINT) throw DECLINED;
  const operands = prepare(workspace, inputs, plan);
  const {images, bands, finished} = operands;
  const {rhsScales: scales, lhsScales: factor, outputScales, outputZeroPoints} = inputs;
  const table = rescaleTable(
    workspace,
    {count: plan.features, inner: 1},
    {scales, factor, outputScales, outputZeroPoints},
  );
  const result = new Int32Array(operands.resultSize);
  bands.run(
    images,
    (_image, address, _count, stage) => stage(address, zeroPoint, plan.lhsRange.minVal),
    (band, start, count) => {
      if (plan.floatSums) redoLargeRows(workspace, plan, operands, band.images);
      table.run(workspace.wasm.rescale, bands.sums, finished, 0, count, [plan.range.minVal, plan.range.maxVal, 0]);
      workspace.read(finished, result, start, count);
    },
  );
  return [gather(workspace, result, plan.outputView)];
}

function imageRanges(workspace: Workspace, images: Values, batch: number): DynamicRange[] {
  const length = images.length / batch;
  const imagesPerBlock = Math.max(1, Math.floor(BLOCK / Math.max(length, 1)));
  const block = workspace.reserve(BLOCK * 4);
  const ends = workspace.reserve(imagesPerBlock * 8);
  const {f32} = workspace;
  const ranges: DynamicRange[] = [];
  forEachBlock(
    batch,
    (first, count) => {
      f32.fill(0, ends / 4, ends / 4 + count * 2);
      forEachBlock(length, (start, part) => {
        workspace.write(block, images, first * length + start, count * part);
        workspace.wasm.findRanges(block, count, part, ends);
      });
      for (let i = 0; i < count; i++) ranges.push(dynamicRange(f32[ends / 4 + 2 * i], f32[ends / 4 + 2 * i + 1]));
    },
    imagesPerBlock,
  );
  return ranges;
}

const scaleTables: TableCache = new WeakMap();

export function contractHybrid(
  inputs: Record<HybridInput, HostTensor>,
  plan: ContractionPlan,
  own: Workspace,
): Values[] {
  const workspace = own.orShared(sharedCostOf(plan));
  const {wasm} = workspace;
  const {images, bands, finished, resultSize} = prepare(workspace, inputs, plan);
  const ranges = imageRanges(workspace, images, plan.batch);
  const levels = workspace.reserve(bands.imageCapacity * 4);
  const table = new LaneTable(workspace, {count: plan.features, inner: 1}, 1);
  table.fill(scaleTables, [inputs.rhsScales], () => table.set(0, 'f32', inputs.rhsScales.values));
  const result = new Float32Array(resultSize);
  bands.run(
    images,
    (image, address, count, stage) => {
      const {inverseScale, zeroPoint} = ranges[image];
      wasm.quantizeImage(address, levels, count, inverseScale, zeroPoint);
      stage(levels, zeroPoint, -128);
    },
    (band, start, count) => {
      const perImage = count / band.images;
      for (let image = 0, at = 0; image < band.images; image++, at += perImage * 4) {
        table.run(wasm.scaleSums, bands.sums + at, finished + at, 0, perImage, [ranges[band.firstImage + image].scale]);
      }
      workspace.read(finished, result, start, count);
    },
  );
  return [gather(workspace, result, plan.outputView)];
}
