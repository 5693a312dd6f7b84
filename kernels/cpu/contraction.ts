import {
  checkLhsValues,
  type Contraction,
  type ContractionPlan,
  type HybridInput,
  type SpreadWindow,
  type StaticContractionPlan,
  type StaticInput,
} from '../shared/contraction.js';
import {dynamicRange} from '../shared/dynamic_range.js';
import {fixedPointRatios, multiplyFixedPoint} from '../shared/fixed_point.js';
import {clamp, stepsOf} from '../shared/float32.js';
import type {HostTensor, Values} from '../shared/kernel_spec.js';
import {ofChannel} from '../shared/quantization.js';
import {gather} from './gather.js';
import {mapChannels} from './uniform.js';

const {fround, imul} = Math;

/** The input position under a tap, or -1 where it meets padding or a gap between spread values. */
function positionOf({inSize, stride, rate, padBefore, spread}: SpreadWindow, out: number, tap: number): number {
  const position = (out * stride + tap * rate - padBefore) / spread;
  return position >= 0 && position < inSize && Number.isInteger(position) ? position : -1;
}

/** Sums `lhs * (rhs - zero point)` over each window. `lhs` has its own zero point taken off already. Int32 sums wrap around. */
export function sumProducts<Sums extends Int32Array | Float64Array>(
  lhs: Int32Array,
  weights: ArrayLike<number>,
  weightZeroPoints: ArrayLike<number>,
  {batch, rows, columns, channels, features, groups}: Contraction,
  floatSums: boolean,
  Sums: new (length: number) => Sums,
): Sums {
  const zeroPoints = Int32Array.from({length: features}, (_, feature) => ofChannel(weightZeroPoints, feature));
  const groupChannels = channels / groups;
  const groupFeatures = features / groups;
  const sums = new Sums(batch * rows.outSize * columns.outSize * features);

  const addTap = (out: number, pixel: number, tap: number): void => {
    for (let channel = 0; channel < channels; channel++) {
      const value = lhs[pixel * channels + channel];
      const first = Math.floor(channel / groupChannels) * groupFeatures;
      const row = (tap * groupChannels + (channel % groupChannels)) * features;
      for (let feature = first; feature < first + groupFeatures; feature++) {
        const product = imul(value, weights[row + feature] - zeroPoints[feature]);
        sums[out + feature] = floatSums ? fround(sums[out + feature] + fround(product)) : sums[out + feature] + product;
      }
    }
  };

  for (let image = 0, out = 0; image < batch; image++) {
    for (let outRow = 0; outRow < rows.outSize; outRow++) {
      for (let outColumn = 0; outColumn < columns.outSize; outColumn++, out += features) {
        for (let tap = 0; tap < rows.taps * columns.taps; tap++) {
          const row = positionOf(rows, outRow, Math.floor(tap / columns.taps));
          const column = positionOf(columns, outColumn, tap % columns.taps);
          if (row >= 0 && column >= 0) addTap(out, (image * rows.inSize + row) * columns.inSize + column, tap);
        }
      }
    }
  }
  return sums;
}

export function contract(inputs: Record<StaticInput, HostTensor>, plan: StaticContractionPlan): Values[] {
  checkLhsValues(name => inputs[name], plan);
  const lhsZeroPoint = inputs.lhsZeroPoints.values[0];
  const lhs = new Int32Array(gather(inputs.lhs.values, plan.lhsView)).map(value => value - lhsZeroPoint);
  const sums = sumProducts(
    lhs,
    gather(inputs.rhs.values, plan.rhsView),
    inputs.rhsZeroPoints.values,
    plan,
    plan.floatSums,
    Int32Array,
  );
  const {multipliers, shifts} = fixedPointRatios(
    plan.features,
    inputs.rhsScales.values,
    inputs.outputScales.values,
    inputs.lhsScales.values[0],
  );
  const result = mapChannels(sums, {count: plan.features, inner: 1}, (index, feature) => {
    const steps = multiplyFixedPoint(sums[index], multipliers[feature], shifts[feature]);
    return clamp(steps + ofChannel(inputs.outputZeroPoints.values, feature), plan.range.minVal, plan.range.maxVal);
  });
  return [gather(result, plan.outputView)];
}

/** Writes one image's steps from its zero point, and returns their scale. */
function quantizeImage(image: Values, steps: Int32Array): number {
  let min = 0;
  let max = 0;
  for (let i = 0; i < image.length; i++) {
    min = Math.min(min, image[i]);
    max = Math.max(max, image[i]);
  }
  const {scale, inverseScale, zeroPoint} = dynamicRange(min, max);
  for (let i = 0; i < image.length; i++)
    steps[i] = clamp(stepsOf(image[i], inverseScale), -128 - zeroPoint, 127 - zeroPoint);
  return scale;
}

/** A hybrid product of operands in the standard form. */
export function hybridProducts(
  images: Values,
  weights: ArrayLike<number>,
  weightZeroPoints: ArrayLike<number>,
  weightScales: ArrayLike<number>,
  plan: Contraction,
): Float32Array {
  const steps = new Int32Array(images.length);
  const imageSize = images.length / plan.batch;
  const scales = Array.from({length: plan.batch}, (_, image) =>
    quantizeImage(images.subarray(image * imageSize, (image + 1) * imageSize), steps.subarray(image * imageSize)),
  );
  const sums = sumProducts(steps, weights, weightZeroPoints, plan, false, Int32Array);
  const sumsPerImage = sums.length / plan.batch;
  return mapChannels(
    new Float32Array(sums.length),
    {count: plan.features, inner: 1},
    (index, feature) =>
      fround(fround(sums[index]) * scales[Math.floor(index / sumsPerImage)]) * ofChannel(weightScales, feature),
  );
}

export function contractHybrid(inputs: Record<HybridInput, HostTensor>, plan: ContractionPlan): Values[] {
  const images = gather(inputs.lhs.values, plan.lhsView);
  const weights = gather(inputs.rhs.values, plan.rhsView);
  const result = hybridProducts(images, weights, inputs.rhsZeroPoints.values, inputs.rhsScales.values, plan);
  return [gather(result, plan.outputView)];
}
