// The meanings of the TensorFlow ops that rescale, add to or clamp integers.
import type {Grid, Stage} from '../../../kernels/program/steps.js';
import {fixedPointRatios, multiplyFixedPoint, readQint32} from '../../../kernels/shared/fixed_point.js';
import {clamp, EXACT_INTEGER_LIMIT} from '../../../kernels/shared/float32.js';
import {ofChannel} from '../../../kernels/shared/quantization.js';
import type {Ref} from '../node.js';
import {asGrid, byteOffsetOf, type Quantization, quantizationOf} from '../quantization.js';
import {decodeLevels} from '../weights.js';
import {type Levels, type Meaning, need, type Reading, type Sums} from './meanings.js';

/** Refuses a quantization that varies along any axis of `shape` but the last. */
export function checkAlongFeatures({axis, scales}: Quantization, shape: number[]): void {
  need(axis === -1 || (axis === shape.length - 1 && scales.length === shape[axis]));
}

/** A product's kernel has the rank and the last axis of its result. A sum's stages are the same for all channels. */
function shapeOf({step}: Sums): number[] {
  return step.op === 'product' ? step.shape : [];
}

function exactly(values: number[]): Int32Array {
  need(values.every(value => value === (value | 0)));
  return new Int32Array(values);
}

/** Sums are levels too once their last stage fits a byte. */
function withStages(reading: Reading, {step, inputs}: Sums, stages: Stage[]): Meaning {
  const sums = {step: {...step, stages}, inputs};
  const last = stages[stages.length - 1];
  const offset = byteOffsetOf(last);
  if (offset === undefined) return {kind: 'sums', sums};
  const offsets = exactly([...last.offsets].map(each => each - offset));
  const signed = [...stages.slice(0, -1), {...last, offsets, min: last.min - offset, max: last.max - offset}];
  return {kind: 'levels', item: reading.add({...step, stages: signed}, ...inputs), offset, sums};
}

export function withStage(
  reading: Reading,
  sums: Sums,
  kind: Stage['kind'],
  {scales, zeroPoints, factor = 1}: Pick<Stage, 'scales' | 'zeroPoints'> & {factor?: number},
  output: Quantization,
): Meaning {
  const {scales: outputScales, zeroPoints: offsets, min, max} = output;
  const stage = {kind, factor, scales, outputScales, zeroPoints, offsets, min, max};
  return withStages(reading, sums, [...sums.step.stages, stage]);
}

/** Wide sums that only this node reads, and that `quantizations` fit. */
function sumsOf(reading: Reading, ref: Ref, ...quantizations: Quantization[]): Sums | undefined {
  const sums = reading.as('sums', ref)?.sums;
  if (!sums) return undefined;
  need(reading.graph.hasSoleReader(ref));
  for (const quantization of quantizations) checkAlongFeatures(quantization, shapeOf(sums));
  return sums;
}

export function requantize(reading: Reading): Meaning {
  const {graph, node} = reading;
  const input = need(quantizationOf(graph, node, 'input'));
  const output = need(quantizationOf(graph, node, 'output'));
  const sums = sumsOf(reading, node.inputs[0], input, output);
  if (sums) return withStage(reading, sums, 'requantize', input, output);
  const levels = need(reading.as('levels', node.inputs[0]));
  const from = need(asGrid(input));
  const to = need(asGrid(output));
  const offset = need(byteOffsetOf(output));
  const {multipliers, shifts} = fixedPointRatios(1, input.scales, output.scales);
  const item = reading.mapLevels(levels.item, level => {
    const steps = multiplyFixedPoint(level + levels.offset - from.zeroPoint, multipliers[0], shifts[0]);
    return clamp(steps + to.zeroPoint, to.min, to.max) - offset;
  });
  return {kind: 'levels', item, offset};
}

export function clip(reading: Reading): Meaning {
  const {graph, node} = reading;
  const [x] = node.inputs;
  const [lowest, highest] = node.inputs.slice(1, 3).map(ref => {
    const bounds = need(graph.list(ref));
    need(bounds.length > 0 && bounds.every(bound => bound === bounds[0]));
    return bounds[0];
  });
  const clipped = (value: number): number => Math.min(Math.max(value, lowest), highest);
  const sums = sumsOf(reading, x) ?? (graph.hasSoleReader(x) ? reading.as('levels', x)?.sums : undefined);
  if (sums) {
    const {stages} = sums.step;
    const last = stages[stages.length - 1];
    return withStages(reading, sums, [
      ...stages.slice(0, -1),
      {...last, min: clipped(last.min), max: clipped(last.max)},
    ]);
  }
  const {item, offset} = need(reading.as('levels', x));
  need(lowest <= offset + 127 && highest >= offset - 128);
  return {kind: 'levels', item: reading.mapLevels(item, level => clipped(level + offset) - offset), offset};
}

/** A product plus a constant for each channel. */
function addBias(reading: Reading, sums: Sums, bias: Ref, [own, other, output]: Quantization[]): Meaning {
  const {shape, values} = need(reading.graph.constant(bias));
  const features = shapeOf(sums)[shapeOf(sums).length - 1];
  need(shape.length <= shapeOf(sums).length && (values.length === 1 || shape[shape.length - 1] === values.length));
  need([1, features].includes(values.length));
  checkAlongFeatures(other, shape);
  const {multipliers, shifts} = fixedPointRatios(features, other.scales, output.scales);
  const offsets = multipliers.map((multiplier, channel) => {
    const steps = readQint32(ofChannel(values, channel)) - ofChannel(other.zeroPoints, channel);
    return readQint32(multiplyFixedPoint(steps, multiplier, shifts[channel])) + ofChannel(output.zeroPoints, channel);
  });
  return withStage(reading, sums, 'add', own, {...output, zeroPoints: exactly(offsets)});
}

function levelsOrConstant(reading: Reading, ref: Ref, grid: Grid): Levels {
  const stored = reading.graph.weight(ref);
  if (!stored) return need(reading.as('levels', ref));
  const offset = need(byteOffsetOf(grid));
  const step = {levels: need(decodeLevels(stored, offset)), shape: stored.spec.shape};
  return {kind: 'levels', item: reading.add({op: 'constant', ...step}), offset};
}

/** Whether a sum goes into the next Add as it is: on the same scale, from 0, and never clamped. */
function passesUnchanged({step}: Sums, own: Grid, output: Grid): boolean {
  if (step.op !== 'sum' || step.stages.length > 1) return false;
  const [{offsets, min, max}] = step.stages;
  const isUnclamped = min <= -EXACT_INTEGER_LIMIT && max >= EXACT_INTEGER_LIMIT;
  return (
    isUnclamped && offsets[0] === 0 && own.zeroPoint === 0 && own.scale === step.scale && output.scale === step.scale
  );
}

export function add(reading: Reading): Meaning {
  const {graph, node} = reading;
  const operands = node.inputs.slice(0, 2);
  const [lhs, rhs, output] = (['lhs', 'rhs', 'output'] as const).map(role => need(quantizationOf(graph, node, role)));
  const quantizations = [lhs, rhs];
  if (reading.as('sums', operands[1])) for (const pair of [operands, quantizations]) pair.reverse();
  const earlier = sumsOf(reading, operands[0], quantizations[0], output);
  if (earlier?.step.op === 'product' && graph.weight(operands[1]))
    return addBias(reading, earlier, operands[1], [...quantizations, output]);

  const grids = quantizations.map(each => need(asGrid(each)));
  const {scale} = need(asGrid(output));
  need(!earlier || passesUnchanged(earlier, grids[0], asGrid(output)!));
  need(operands.some(ref => !graph.weight(ref)));
  const terms = earlier?.step.op === 'sum' ? [...earlier.step.terms] : [];
  const inputs = [...(earlier?.inputs ?? [])];
  for (let i = earlier ? 1 : 0; i < 2; i++) {
    const {item, offset} = levelsOrConstant(reading, operands[i], grids[i]);
    terms.push({scale: grids[i].scale, zeroPoint: grids[i].zeroPoint - offset});
    inputs.push(item);
  }
  const unchanged = {scales: output.scales, zeroPoints: Int32Array.of(0)};
  return withStage(reading, {step: {op: 'sum', terms, scale, stages: []}, inputs}, 'product', unchanged, output);
}
