import type {TensorInfo} from '@tensorflow/tfjs-core';
import type {Convolution} from '../../program/steps.js';
import type {TaskOf} from '../../program/tasks.js';
import type {Contraction} from '../../shared/contraction.js';
import {POINT} from '../../shared/dot.js';
import {sizeOf} from '../../shared/kernel_spec.js';
import {ofChannel} from '../../shared/quantization.js';
import {FLOAT_BITS, SATURATING} from '../arithmetic.js';
import {type Cells, PIXELS, quadsOf, times} from '../cells/layout.js';
import {CellShader} from '../cells/cell_shader.js';
import {floatsPerQuad, packWeights, weightCellsOf} from '../cells/weights.js';
import {inputShapeOf, wideProduct} from '../cells/wide_product.js';
import {windowSums} from '../cells/window_sums.js';
import {dynamicLevel, dynamicRanges} from '../dynamic_range.js';
import type {Recording} from './recording.js';
import {finishCell} from './stages.js';
import {inWidth, pixelsOf} from './values.js';

function weightsOf(gpu: Recording, step: Convolution, geometry: Contraction): TensorInfo {
  const fill = (): Float32Array => packWeights(step.weights, step.weightZeroPoints, geometry);
  const layout = `${step.shape} ${geometry.rows.taps} ${step.groups} ${step.weightZeroPoints}`;
  return gpu.table(step.weights, layout, weightCellsOf(geometry, floatsPerQuad(step.weights)), fill);
}

/** A cell's pixels lie along the last axis but one: a dense layer's batch, or a signal's length. */
function alongColumns(geometry: Contraction, rank: number): Contraction {
  const {batch, rows} = geometry;
  if (rank === 2) return {...geometry, batch: 1, columns: {...POINT, inSize: batch, outSize: batch}};
  return rank === 3 ? {...geometry, rows: POINT, columns: rows} : geometry;
}

export function product(gpu: Recording, task: TaskOf<'product'>, [x]: Cells[]): Cells {
  const {step, shape} = task;
  const geometry = alongColumns(task.geometry, shape.length);
  const shader = new CellShader(gpu);
  const weights = weightsOf(gpu, step, geometry);
  const sums = windowSums(shader, {x, weights, geometry, zeroPoint: step.zeroPoint, floatSums: step.floatSums});
  return shader.runCells(shape, PIXELS, sums + finishCell(gpu, shader, step, geometry.features));
}

export function hybrid(gpu: Recording, {step, geometry, shape}: TaskOf<'hybrid'>, [x]: TensorInfo[]): TensorInfo {
  const {batch, features} = geometry;
  const imageLength = sizeOf(x.shape.slice(1));
  const ranges = dynamicRanges(gpu, x, batch, imageLength);
  const quantizer = new CellShader(gpu, {x, ranges});
  quantizer.define(FLOAT_BITS, SATURATING, dynamicLevel(imageLength));
  const steps = quantizer.runElements(inputShapeOf(geometry), 'return float(levelAt(index) - zeroPointAt(index));', 1);

  const {bias, scales, min, max} = step;
  const fill = (): Float32Array => {
    const table = new Float32Array(4 * features);
    for (let i = 0; i < features; i++) table.set([ofChannel(scales, i), bias ? ofChannel(bias, i) : 0], 4 * i);
    return table;
  };
  const shader = new CellShader(gpu, {ranges});
  shader.bind('channels', gpu.table(step, 'channels', features, fill));
  const bound = (comparison: string, value: number | null): string =>
    value === null ? '' : `if (value ${comparison} ${shader.float(value)}) { value = ${shader.float(value)}; }`;
  shader.define(FLOAT_BITS, SATURATING);
  shader.define(`
    float finish(int sum, int image, vec4 channel) {
      float value = asRounded(asRounded(differenceAsFloat(sum, 0) * rangesAt(image * 3)) * channel.x) + channel.y;
      if (isNaN(value)) { return value; }
      ${bound('<', min)} ${bound('>', max)}
      return value;
    }`);
  const operands = {x: steps, weights: weightsOf(gpu, step, geometry), geometry, floatSums: false};
  return wideProduct(gpu, shader, operands, 'finish(sum, image, channelsCell(feature))', {shape, dtype: 'float32'});
}

/** Its sums are floats, and it takes floats as they are, so its last bits are not the host's. */
export function wide(gpu: Recording, task: TaskOf<'wide'>, [given]: Cells[]): Cells {
  const {step, shape, type} = task;
  const {scales, bias, min, max, zeroPoint, ceilings} = step;
  const geometry = alongColumns(task.geometry, shape.length);
  const width = Math.min(given.width, pixelsOf(type));
  const x = inWidth(gpu, given, width);
  const fill = (): Float32Array => {
    const table = new Float32Array(12 * quadsOf(geometry.features));
    for (let i = 0; i < geometry.features; i++) {
      const fields = [ofChannel(scales, i), bias?.[i] ?? 0, ceilings?.[i] ?? max ?? 0];
      fields.forEach((value, field) => (table[12 * (i >> 2) + 4 * field + (i & 3)] = value));
    }
    return table;
  };
  const shader = new CellShader(gpu);
  shader.bind('channels', gpu.table(step, 'channels', 3 * quadsOf(geometry.features), fill));
  const weights = weightsOf(gpu, step, geometry);
  const sums = windowSums(shader, {
    x,
    weights,
    geometry,
    zeroPoint,
    floatSums: false,
    wide: floatsPerQuad(step.weights),
  });
  const results = times(width, i => {
    let value = `sums${i} * slope + intercept`;
    if (min !== null) value = `max(${value}, vec4(${shader.float(min)}))`;
    if (max !== null) value = `min(${value}, ceiling)`;
    if (type !== 'float32') value = `roundEven(${value})`;
    return width > 1 ? `(${value} + 128.0) * ${256 ** i}.0` : value;
  });
  const body = `${sums}
    vec4 slope = channelsCell(3 * quad);
    vec4 intercept = channelsCell(3 * quad + 1);
    vec4 ceiling = channelsCell(3 * quad + 2);
    return ${results.join(' + ')};`;
  return inWidth(gpu, shader.runCells(shape, width, body), pixelsOf(type));
}
