// The meanings of TensorFlow's quantized products.
import type {Convolution, StepOf} from '../../../kernels/program/steps.js';
import {sameShape} from '../../../kernels/shared/checks.js';
import type {Padding} from '../../../kernels/shared/window.js';
import {parseDimensionNumbers} from '../../nodes/dimension_numbers.js';
import type {Node, Ref} from '../node.js';
import {asGrid, byteOffsetOf, type Quantization, quantizationOf} from '../quantization.js';
import {decodeLevels} from '../weights.js';
import {type Item, type Meaning, need, NO_STEP, type Reading} from './meanings.js';
import {checkAlongFeatures, withStage} from './read_stages.js';

function isChannelsLast(node: Node, rank: number): boolean {
  try {
    const numbers = parseDimensionNumbers(node.op, node.bytes('dimension_numbers'), rank);
    const inOrder = Array.from({length: rank}, (_, axis) => axis);
    return [
      [numbers.inputBatchDimension, numbers.inputSpatialDimensions, numbers.inputFeatureDimension],
      [numbers.kernelSpatialDimensions, numbers.kernelInputFeatureDimension, numbers.kernelOutputFeatureDimension],
      [numbers.outputBatchDimension, numbers.outputSpatialDimensions, numbers.outputFeatureDimension],
    ].every(order => sameShape(order.flat(), inOrder));
  } catch {
    throw NO_STEP;
  }
}

function paddingOf(node: Node, axes: number): Padding[] {
  const padding = node.text('padding').toLowerCase();
  if (padding !== 'explicit') return new Array<Padding>(axes).fill(padding as Padding);
  const amounts = node.integers('explicit_padding');
  return amounts.flatMap((before, i): Padding[] => (i % 2 ? [] : [[before, amounts[i + 1]]]));
}

function convolutionOf(reading: Reading, rhs: Quantization): Convolution {
  const {graph, node} = reading;
  const stored = need(graph.weight(node.inputs[1]));
  const {shape} = stored.spec;
  const axes = shape.length - 2;
  need(node.op.includes('Dot') ? axes === 0 : axes > 0 && isChannelsLast(node, shape.length));
  need(node.number('batch_group_count', 1) === 1);
  checkAlongFeatures(rhs, shape);
  const offset = need(byteOffsetOf(rhs));
  const perAxis = (name: string): number[] => node.integers(name, new Array<number>(Math.max(axes, 0)).fill(1));
  return {
    weights: reading.kernel(`${node.inputs[1]} ${offset}`, () => decodeLevels(stored, offset)),
    shape,
    weightZeroPoints: rhs.zeroPoints.map(zeroPoint => zeroPoint - offset),
    groups: node.number('feature_group_count', 1),
    strides: perAxis('window_strides'),
    rates: perAxis('rhs_dilation'),
    spreads: perAxis('lhs_dilation'),
    padding: paddingOf(node, axes),
  };
}

/** A Pad with zeros before a convolution that pads nothing becomes its padding. */
export function withPadding<T extends StepOf<'product'> | StepOf<'wide'>>(step: T, input: Item): [T, Item] {
  const pad = input.step;
  if (pad.op !== 'pad' || pad.level !== step.zeroPoint || pad.padding.length !== step.shape.length)
    return [step, input];
  const outer = [pad.padding[0], pad.padding[pad.padding.length - 1]].flat();
  const isPlain = step.padding.every((padding, axis) => padding === 'valid' && step.spreads[axis] === 1);
  if (!isPlain || outer.some(amount => amount > 0)) return [step, input];
  return [{...step, padding: pad.padding.slice(1, -1) as Padding[]}, input.inputs[0] as Item];
}

export function product(reading: Reading): Meaning {
  const {graph, node} = reading;
  const lhs = need(asGrid(quantizationOf(graph, node, 'lhs')));
  const rhs = need(quantizationOf(graph, node, 'rhs'));
  const output = need(quantizationOf(graph, node, 'output'));
  // The op refuses values outside its type, as `narrow` does.
  const declared = need(byteOffsetOf(lhs));
  const {item, offset} = reading.as('levels', node.inputs[0]) ?? {
    item: reading.add({op: 'narrow', offset: declared}, node.inputs[0]),
    offset: declared,
  };
  const convolution = convolutionOf(reading, rhs);
  checkAlongFeatures(output, convolution.shape);
  const floatSums = node.is('UniformQuantizedDot') && rhs.axis < 0;
  const zeroPoint = lhs.zeroPoint - offset;
  const [step, input] = withPadding<StepOf<'product'>>(
    {op: 'product', ...convolution, zeroPoint, floatSums, stages: []},
    item,
  );
  const source = {scales: rhs.scales, zeroPoints: Int32Array.of(0), factor: lhs.scale};
  return withStage(reading, {step, inputs: [input]}, 'product', source, output);
}

/** A value as floats: from inside the program if it can be, and else as an input. */
export function floatsOf(reading: Reading, ref: Ref): Item | Ref {
  const decoded = reading.as('decoded', ref);
  if (decoded) return reading.add({op: 'dequantize', decoding: decoded.decoding}, decoded.item);
  return (reading.as('floats', ref) ?? reading.as('terms', ref))?.item ?? ref;
}

export function hybrid(reading: Reading): Meaning {
  const {graph, node} = reading;
  const rhs = need(quantizationOf(graph, node, 'rhs'));
  const step = {...convolutionOf(reading, rhs), scales: rhs.scales, bias: null, min: null, max: null};
  return {kind: 'floats', item: reading.add({op: 'hybrid', ...step}, floatsOf(reading, node.inputs[0]))};
}
