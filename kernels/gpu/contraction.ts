import type {TensorInfo} from '@tensorflow/tfjs-core';
import {
  byteRange,
  type ContractionPlan,
  type HybridInput,
  type SpreadWindow,
  type StaticContractionPlan,
  type StaticInput,
} from '../shared/contraction.js';
import {sizeOf} from '../shared/kernel_spec.js';
import type {IntegerRange} from '../shared/quantization.js';
import {isIdentity} from '../shared/strided_view.js';
import {FLOAT_BITS, SATURATING} from './arithmetic.js';
import {CellShader} from './cells/cell_shader.js';
import {packWeightsOnGpu, weightCellsOf} from './cells/weights.js';
import {inputShapeOf, resultShapeOf, wideCellsOf, wideProduct} from './cells/wide_product.js';
import {dynamicLevel, dynamicRanges} from './dynamic_range.js';
import {gather} from './gather.js';
import {atChannel, divisor, type GpuDevice, type Product, type Snippet, typeOf} from './shader.js';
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
function windowPositions({rows, columns}: ContractionPlan): string {
  return `
    ${positionUnderTap('inputRow', rows)} ${positionUnderTap('inputColumn', columns)}
    int imageOf(int pixel) { return pixel / ${rows.outSize * columns.outSize}; }
    int inputPixel(int pixel, int tap) {
      int row = inputRow((pixel / ${columns.outSize}) % ${rows.outSize}, tap / ${columns.taps});
      int column = inputColumn(pixel % ${columns.outSize}, tap % ${columns.taps});
      return select((imageOf(pixel) * ${rows.inSize} + row) * ${columns.inSize} + column, -1, min(row, column) < 0);
    }`;
}

/** Defines `sumWindow(pixel, feature)`, one value at a time. */
function plainSums({plan, floatSums}: Product): string {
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

/** The operands in their standard form, and the three functions of a `Product`. */
interface Parts extends Pick<Product, 'plan' | 'lhsRange' | 'floatSums'> {
  lhs: TensorInfo;
  rhs: TensorInfo;
  lhsZero: Snippet;
  rhsZero: Snippet;
  finish: Snippet;
}

function multiplyPlainly(gpu: GpuDevice, product: Product): TensorInfo {
  const {plan, inputs, output} = product;
  const code = `${product.code} ${plainSums(product)}
    ${typeOf(output)} compute(int index) {
      int pixel = index / ${plan.features};
      int feature = index % ${plan.features};
      return finish(sumWindow(pixel, feature), imageOf(pixel), feature);
    }`;
  return gpu.run({inputs, output, code});
}

/** With the shaders of the integer program. They sum in floats, which a zero point that is no byte would spoil. */
function multiplyInCells(gpu: GpuDevice, product: Product, parts: Parts): TensorInfo | undefined {
  const {plan, floatSums, lhs, rhs, lhsZero, rhsZero} = parts;
  const shape = inputShapeOf(plan);
  const cells = Math.max(wideCellsOf(shape), wideCellsOf(resultShapeOf(plan)), weightCellsOf(plan));
  if (plan.channels === 0 || !gpu.holdsCells(cells)) return undefined;
  const packer = new CellShader(gpu, {lhs, ...lhsZero.inputs});
  packer.define(lhsZero.code);
  const steps = `lhsAt(index) - lhsZeroPoint(index / ${divisor(sizeOf(shape.slice(1)))})`;
  const x = packer.runElements(shape, `return float(${steps});`, 1);
  const weights = packWeightsOnGpu(gpu, {rhs, ...rhsZero.inputs}, rhsZero.code, plan);

  const isByte = (value: string, {minVal, maxVal}: IntegerRange): string =>
    `${value} >= ${minVal} && ${value} <= ${maxVal}`;
  const shader = new CellShader(gpu, product.inputs);
  shader.define(`${product.code} ${plainSums(product)}
    int checked(int sum, int image, int pixel, int feature) {
      int lhsZero = lhsZeroPoint(image);
      int rhsZero = rhsZeroPoint(feature);
      if (${isByte('lhsZero', parts.lhsRange)} && ${isByte('rhsZero', byteRange(plan.rhsRange))}) { return sum; }
      return sumWindow(pixel, feature);
    }`);
  const value = 'finish(checked(sum, image, pixel, feature), image, feature)';
  return wideProduct(gpu, shader, {x, weights, geometry: plan, floatSums}, value, product.output);
}

function multiply(gpu: GpuDevice, parts: Parts): TensorInfo[] {
  const {plan, lhs, rhs, lhsZero, rhsZero, finish} = parts;
  const [{shape, dtype}] = plan.outputs;
  const product = {
    ...parts,
    inputs: {lhs, rhs, ...lhsZero.inputs, ...rhsZero.inputs, ...finish.inputs},
    code: lhsZero.code + rhsZero.code + finish.code,
    output: {shape: isIdentity(plan.outputView) ? shape : resultShapeOf(plan), dtype},
  };
  const result = gpu.multiply(product) ?? multiplyInCells(gpu, product, parts) ?? multiplyPlainly(gpu, product);
  return [gather(gpu, result, plan.outputView, shape)];
}

function rhsZeroOf({rhsZeroPoints}: Record<HybridInput, TensorInfo>): Snippet {
  const code = `int rhsZeroPoint(int feature) { return ${atChannel('rhsZeroPoints', rhsZeroPoints, 'feature')}; }`;
  return {inputs: {rhsZeroPoints}, code};
}

export function contract(
  inputs: Record<StaticInput, TensorInfo>,
  plan: StaticContractionPlan,
  gpu: GpuDevice,
): TensorInfo[] {
  const {lhsScales, lhsZeroPoints, rhsScales, outputScales, outputZeroPoints} = inputs;
  const ratios = ratioTable(gpu, plan.features, rhsScales, outputScales, outputZeroPoints, lhsScales);
  const code = `${INTEGER_ARITHMETIC} ${ratioAccess('ratios')}
    int finish(int sum, int image, int feature) {
      return ${clampTo(plan.range, 'addSaturating(ratiosTimes(sum, 0, feature), ratiosZeroPoint(feature))')};
    }`;
  return multiply(gpu, {
    plan,
    lhs: gather(gpu, inputs.lhs, plan.lhsView),
    rhs: gather(gpu, inputs.rhs, plan.rhsView),
    lhsZero: {inputs: {lhsZeroPoints}, code: 'int lhsZeroPoint(int image) { return lhsZeroPointsAt(0); }'},
    rhsZero: rhsZeroOf(inputs),
    finish: {inputs: {ratios}, code},
    lhsRange: plan.lhsRange,
    floatSums: plan.floatSums,
  });
}

export function contractHybrid(
  inputs: Record<HybridInput, TensorInfo>,
  plan: ContractionPlan,
  gpu: GpuDevice,
): TensorInfo[] {
  const {rhsScales} = inputs;
  const x = gather(gpu, inputs.lhs, plan.lhsView);
  const imageLength = sizeOf(x.shape) / plan.batch;
  const ranges = dynamicRanges(gpu, x, plan.batch, imageLength);
  const quantize = `${FLOAT_BITS} ${SATURATING} ${dynamicLevel(imageLength)}
    int compute(int index) { return levelAt(index); }`;
  const code = `${FLOAT_BITS} ${SATURATING}
    float finish(int sum, int image, int feature) {
      return asRounded(differenceAsFloat(sum, 0) * rangesAt(image * 3)) * ${atChannel('rhsScales', rhsScales, 'feature')};
    }`;
  return multiply(gpu, {
    plan,
    lhs: gpu.run({inputs: {x, ranges}, output: {shape: x.shape, dtype: 'int32'}, code: quantize}),
    rhs: gather(gpu, inputs.rhs, plan.rhsView),
    lhsZero: {inputs: {ranges}, code: 'int lhsZeroPoint(int image) { return int(rangesAt(image * 3 + 2)); }'},
    rhsZero: rhsZeroOf(inputs),
    finish: {inputs: {ranges, rhsScales}, code},
    lhsRange: {minVal: -128, maxVal: 127},
    floatSums: false,
  });
}
