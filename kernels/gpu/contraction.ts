import type {TensorInfo} from '@tensorflow/tfjs-core';
import type {
  ContractionPlan,
  HybridInput,
  SpreadWindow,
  StaticContractionPlan,
  StaticInput,
} from '../shared/contraction.js';
import {type Shaped, sizeOf} from '../shared/kernel_spec.js';
import {isIdentity} from '../shared/strided_view.js';
import {FLOAT_BITS, SATURATING} from './arithmetic.js';
import {dynamicRanges} from './dynamic_range.js';
import {gather} from './gather.js';
import {atChannel, divisor, type Gpu, type Product, typeOf} from './program.js';
import {ratioAccess, ratioTable} from './ratios.js';
import {clampTo, INTEGER_ARITHMETIC} from './uniform.js';

/** Defines `name(out, tap)`: the input position under a tap, or -1 in padding and between spread values. */
function positionUnderTap(name: string, {inSize, stride, rate, padBefore, spread}: SpreadWindow): string {
  return `
    int ${name}(int place, int tap) {
      int position = place * ${stride} + tap * ${rate} - ${padBefore};
      if (position < 0 || position >= ${inSize * spread}${spread > 1 ? ` || position % ${spread} != 0` : ''}) { return -1; }
      return position / ${spread};
    }`;
}

/** Defines `imageOf(pixel)` for an output pixel, and `inputPixel(pixel, tap)`, which is -1 if there is none. */
export function windowPositions({rows, columns}: ContractionPlan): string {
  return `
    ${positionUnderTap('inputRow', rows)} ${positionUnderTap('inputColumn', columns)}
    int imageOf(int pixel) { return pixel / ${rows.outSize * columns.outSize}; }
    int inputPixel(int pixel, int tap) {
      int row = inputRow((pixel / ${columns.outSize}) % ${rows.outSize}, tap / ${columns.taps});
      int column = inputColumn(pixel % ${columns.outSize}, tap % ${columns.taps});
      return select((imageOf(pixel) * ${rows.inSize} + row) * ${columns.inSize} + column, -1, min(row, column) < 0);
    }`;
}

function windowSums({plan, floatSums}: Product): string {
  const {rows, columns, channels, features, groups} = plan;
  const groupChannels = channels / groups;
  return `${windowPositions(plan)}
    int sumWindow(int pixel, int feature) {
      int lhsZero = lhsZeroPoint(imageOf(pixel));
      int rhsZero = rhsZeroPoint(feature);
      int firstChannel = (feature / ${features / groups}) * ${groupChannels};
      ${floatSums ? 'float sum = 0.0' : 'int sum = 0'};
      for (int tap = 0; tap < ${rows.taps * columns.taps}; tap++) {
        int source = inputPixel(pixel, tap);
        if (source < 0) { continue; }
        for (int channel = 0; channel < ${groupChannels}; channel++) {
          int value = lhsAt(source * ${channels} + firstChannel + channel) - lhsZero;
          int product = value * (rhsAt((tap * ${groupChannels} + channel) * ${features} + feature) - rhsZero);
          sum = ${floatSums ? 'asRounded(sum + float(product))' : 'sum + product'};
        }
      }
      return int(sum);
    }`;
}

function multiply(gpu: Gpu, parts: Omit<Product, 'output'>): TensorInfo[] {
  const {plan} = parts;
  const [{shape, dtype}] = plan.outputs;
  const standardShape = [plan.batch, plan.rows.outSize, plan.columns.outSize, plan.features];
  const product = {...parts, output: {shape: isIdentity(plan.outputView) ? shape : standardShape, dtype}};
  const code = `${product.code} ${windowSums(product)}
    ${typeOf(product.output)} compute(int index) {
      int pixel = index / ${plan.features};
      int feature = index % ${plan.features};
      return finish(sumWindow(pixel, feature), imageOf(pixel), feature);
    }`;
  const result = gpu.multiply?.(product) ?? gpu.run({inputs: product.inputs, output: product.output, code});
  return [gather(gpu, result, plan.outputView, shape)];
}

function rhsZeroPoint(zeroPoints: Shaped): string {
  return `int rhsZeroPoint(int feature) { return ${atChannel('rhsZeroPoints', zeroPoints, 'feature')}; }`;
}

export function contract(inputs: Record<StaticInput, TensorInfo>, plan: StaticContractionPlan, gpu: Gpu): TensorInfo[] {
  const {lhsZeroPoints, rhsZeroPoints} = inputs;
  const ratios = ratioTable(
    gpu,
    plan.features,
    inputs.rhsScales,
    inputs.outputScales,
    inputs.outputZeroPoints,
    inputs.lhsScales,
  );
  const code = `${INTEGER_ARITHMETIC} ${ratioAccess('ratios')} ${rhsZeroPoint(rhsZeroPoints)}
    int lhsZeroPoint(int image) { return lhsZeroPointsAt(0); }
    int finish(int sum, int image, int feature) {
      return ${clampTo(plan.range, 'addSaturating(ratiosTimes(sum, 0, feature), ratiosZeroPoint(feature))')};
    }`;
  const operands = {lhs: gather(gpu, inputs.lhs, plan.lhsView), rhs: gather(gpu, inputs.rhs, plan.rhsView)};
  return multiply(gpu, {
    plan,
    inputs: {...operands, lhsZeroPoints, rhsZeroPoints, ratios},
    lhsRange: plan.lhsRange,
    floatSums: plan.floatSums,
    code,
  });
}

export function contractHybrid(inputs: Record<HybridInput, TensorInfo>, plan: ContractionPlan, gpu: Gpu): TensorInfo[] {
  const {rhsScales, rhsZeroPoints} = inputs;
  const x = gather(gpu, inputs.lhs, plan.lhsView);
  const imageLength = sizeOf(x.shape) / plan.batch;
  const ranges = dynamicRanges(gpu, x, plan.batch, imageLength);
  const quantize = `${FLOAT_BITS} ${SATURATING}
    int compute(int index) {
      int range = (index / ${divisor(imageLength)}) * 3;
      return clamp(addSaturating(stepsOf(xAt(index), rangesAt(range + 1)), int(rangesAt(range + 2))), -128, 127);
    }`;
  const lhs = gpu.run({inputs: {x, ranges}, output: {shape: x.shape, dtype: 'int32'}, code: quantize});
  const code = `${FLOAT_BITS} ${SATURATING} ${rhsZeroPoint(rhsZeroPoints)}
    int lhsZeroPoint(int image) { return int(rangesAt(image * 3 + 2)); }
    float finish(int sum, int image, int feature) {
      return asRounded(differenceAsFloat(sum, 0) * rangesAt(image * 3)) * ${atChannel('rhsScales', rhsScales, 'feature')};
    }`;
  const operands = {lhs, rhs: gather(gpu, inputs.rhs, plan.rhsView), ranges, rhsScales, rhsZeroPoints};
  return multiply(gpu, {plan, inputs: operands, lhsRange: {minVal: -128, maxVal: 127}, floatSums: false, code});
}
