import type {GraphNode, OpExecutor} from '@tensorflow/tfjs-converter';
import * as ops from '../ops/index.js';
import {attr, bytesAttr, required} from './attributes.js';
import {parseDimensionNumbers} from './dimension_numbers.js';

/** The quantization whose attributes start with `prefix`, and whose scales are input `index`. */
function quantization(node: GraphNode, prefix: string, index: number): ops.Quantization {
  return {
    scales: node.inputs[index],
    zeroPoints: node.inputs[index + 1],
    axis: attr(node, `${prefix}quantization_axis`, -1),
    minVal: required(node, `${prefix}quantization_min_val`),
    maxVal: required(node, `${prefix}quantization_max_val`),
  };
}

function binaryArguments(node: GraphNode): Parameters<typeof ops.uniformQuantizedDot> {
  const [lhs, rhs] = node.inputs;
  return [lhs, rhs, quantization(node, 'lhs_', 2), quantization(node, 'rhs_', 4), quantization(node, 'output_', 6)];
}

function convolutionOptions(op: string, node: GraphNode): ops.ConvolutionOptions {
  const padding = required<'same' | 'valid' | 'explicit'>(node, 'padding');
  const amounts = attr<number[]>(node, 'explicit_padding', []);
  const pairs = amounts.flatMap((before, i): [number, number][] => (i % 2 ? [] : [[before, amounts[i + 1]]]));
  return {
    strides: attr(node, 'window_strides', 1),
    pad: padding === 'explicit' ? pairs : padding,
    lhsDilation: attr(node, 'lhs_dilation', 1),
    rhsDilation: attr(node, 'rhs_dilation', 1),
    featureGroupCount: attr(node, 'feature_group_count', 1),
    batchGroupCount: attr(node, 'batch_group_count', 1),
    dimensionNumbers: parseDimensionNumbers(op, bytesAttr(node, 'dimension_numbers'), node.inputs[0].rank),
  };
}

export const uniformNodes: Record<string, OpExecutor> = {
  UniformQuantize: node => ops.uniformQuantize(node.inputs[0], quantization(node, '', 1)),
  UniformDequantize: node => ops.uniformDequantize(node.inputs[0], quantization(node, '', 1)),
  UniformRequantize: node =>
    ops.uniformRequantize(node.inputs[0], quantization(node, 'input_', 1), quantization(node, 'output_', 3)),
  UniformQuantizedClipByValue: node =>
    ops.uniformQuantizedClipByValue(node.inputs[0], node.inputs[1], node.inputs[2], quantization(node, '', 3)),
  UniformQuantizedAdd: node => ops.uniformQuantizedAdd(...binaryArguments(node)),
  UniformQuantizedDot: node => ops.uniformQuantizedDot(...binaryArguments(node)),
  UniformQuantizedDotHybrid: node =>
    ops.uniformQuantizedDotHybrid(node.inputs[0], node.inputs[1], quantization(node, 'rhs_', 2)),
  UniformQuantizedConvolution: node =>
    ops.uniformQuantizedConvolution(...binaryArguments(node), convolutionOptions('uniformQuantizedConvolution', node)),
  UniformQuantizedConvolutionHybrid: node =>
    ops.uniformQuantizedConvolutionHybrid(
      node.inputs[0],
      node.inputs[1],
      quantization(node, 'rhs_', 2),
      convolutionOptions('uniformQuantizedConvolutionHybrid', node),
    ),
};
