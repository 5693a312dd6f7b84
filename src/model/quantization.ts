// Reads and writes TensorFlow's uniform-quantized nodes.
import type {Grid} from '../../kernels/program/steps.js';
import {sameShape} from '../../kernels/shared/checks.js';
import {levelsOf, nudge} from '../../kernels/shared/nudge.js';
import {channelsAlong, ofChannel, type Role} from '../../kernels/shared/quantization.js';
import {UNIFORM_OPS} from '../nodes/uniform_nodes.js';
import type {Graph} from './graph.js';
import type {Attributes, Node, Ref} from './node.js';
import type {Constant} from './weights.js';

/** With an axis of -1, each list has one value. */
export interface Quantization {
  scales: Float32Array;
  zeroPoints: Int32Array;
  axis: number;
  min: number;
  max: number;
}

/** An attribute of ours, on an input whose integers must lie in the range that they are dequantized from. */
export const GIVEN_LEVELS = '_given_levels';

/**
 * Another, on the products and quantize nodes that may become wide steps. Those can differ from their nodes in a last
 * level, so only lowering sets it.
 */
export const WIDE = '_wide';

function prefixOf(role: Role): string {
  return role ? `${role}_quantization` : 'quantization';
}

/** A role's quantization, if it is made of constants that the op accepts. */
export function quantizationOf(graph: Graph, node: Node, role: Role = ''): Quantization | undefined {
  const {operands, roles} = UNIFORM_OPS[node.op];
  const first = operands.length + 2 * roles.indexOf(role);
  const scales = graph.constant(node.inputs[first]);
  const zeroPoints = graph.constant(node.inputs[first + 1]);
  const prefix = prefixOf(role);
  const axis = node.number(`${prefix}_axis`, -1);
  const min = node.number(`${prefix}_min_val`, NaN);
  const max = node.number(`${prefix}_max_val`, NaN);
  if (!(scales?.values instanceof Float32Array && zeroPoints?.values instanceof Int32Array)) return undefined;
  const isValid =
    min <= max &&
    scales.shape.length === (axis === -1 ? 0 : 1) &&
    (zeroPoints.shape.length === 0 || sameShape(zeroPoints.shape, scales.shape)) &&
    scales.values.every(scale => scale > 0 && scale < Infinity);
  return isValid ? {scales: scales.values, zeroPoints: zeroPoints.values, axis, min, max} : undefined;
}

export function asGrid(quantization?: Quantization): Grid | undefined {
  if (quantization?.axis !== -1) return undefined;
  const {scales, zeroPoints, min, max} = quantization;
  return {scale: scales[0], zeroPoint: zeroPoints[0], min, max};
}

export function perTensor({scale, zeroPoint, min, max}: Grid): Quantization {
  return {scales: Float32Array.of(scale), zeroPoints: Int32Array.of(zeroPoint), axis: -1, min, max};
}

/** What to take from integers in this range to make them int8: 0 or 128. Nothing if they need more than a byte. */
export function byteOffsetOf({min, max}: {min: number; max: number}): number | undefined {
  return [0, 128].find(offset => min - offset >= -128 && max - offset <= 127);
}

/** Whether a grid needs more than a byte, and int16 holds it. */
export function isWideGrid(grid: Grid): boolean {
  const {zeroPoint, min, max} = grid;
  return byteOffsetOf(grid) === undefined && Math.min(zeroPoint, min) >= -32768 && Math.max(zeroPoint, max) <= 32767;
}

export function shifted({scale, zeroPoint, min, max}: Grid, by: number): Grid {
  return {scale, zeroPoint: zeroPoint + by, min: min + by, max: max + by};
}

/** The signed integers that stand for a fake quantizer's output. */
export function gridOfRange([min, max]: [number, number], bits: number, narrowRange = false): Grid {
  const levels = levelsOf(bits, narrowRange);
  const {scale, zeroStep} = nudge(min, max, levels);
  const grid = {scale, zeroPoint: levels.quantMin + zeroStep, min: levels.quantMin, max: levels.quantMax};
  return shifted(grid, -(2 ** (bits - 1)));
}

/** Adds a uniform-quantized node. `quantizations` are in the order of the op's roles. */
export function addUniform(
  graph: Graph,
  op: string,
  operands: Ref[],
  quantizations: Quantization[],
  extra: Attributes = {},
): Ref {
  const attributes = {...extra};
  const constants = quantizations.flatMap(({scales, zeroPoints, axis, min, max}, i) => {
    const prefix = prefixOf(UNIFORM_OPS[op].roles[i]);
    // tfjs reads every attribute on each run, so the default is left out.
    if (axis >= 0) attributes[`${prefix}_axis`] = axis;
    attributes[`${prefix}_min_val`] = min;
    attributes[`${prefix}_max_val`] = max;
    const shape = axis < 0 ? [] : [scales.length];
    const eachZeroPoint = zeroPoints.length > 1 ? zeroPoints : new Int32Array(scales.length).fill(zeroPoints[0]);
    return [graph.floats(scales, shape), graph.operandInts(eachZeroPoint, shape)];
  });
  return graph.add(op, [...operands, ...constants], attributes);
}

export function quantize(graph: Graph, x: Ref, grid: Grid): Ref {
  return addUniform(graph, 'UniformQuantize', [x], [perTensor(grid)]);
}

export function dequantize(graph: Graph, levels: Ref, grid: Grid): Ref {
  return addUniform(graph, 'UniformDequantize', [levels], [perTensor(grid)]);
}

/** Fake quantization as the passes know it: a quantize and a dequantize node. */
export function fakeQuantize(graph: Graph, x: Ref, grid: Grid): Ref {
  return dequantize(graph, quantize(graph, x, grid), grid);
}

/** A float constant, which may be stored as integers behind a dequantize node. */
export function floatConstant(graph: Graph, ref: Ref): (Constant & {values: Float32Array}) | undefined {
  const node = graph.producer(ref, 'UniformDequantize');
  const stored = graph.constant(node?.inputs[0] ?? ref);
  if (!node) return stored?.values instanceof Float32Array ? {shape: stored.shape, values: stored.values} : undefined;
  const quantization = stored && quantizationOf(graph, node);
  if (!quantization) return undefined;
  const {scales, zeroPoints, axis} = quantization;
  const {count, inner} = channelsAlong(stored.shape, axis);
  if (count !== scales.length) return undefined;
  const values = Float32Array.from(stored.values, (level, i) => {
    const channel = Math.floor(i / inner) % count;
    return Math.fround(Math.fround(level) - ofChannel(zeroPoints, channel)) * scales[channel];
  });
  return {shape: stored.shape, values};
}
