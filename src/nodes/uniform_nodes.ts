import type {GraphNode, OpExecutor} from '@tensorflow/tfjs-converter';
import type {Tensor} from '@tensorflow/tfjs-core';
import {fail} from '../../kernels/shared/checks.js';
import type {ConvolutionOptions} from '../../kernels/shared/convolution.js';
import {NAMES, type QuantizationAttrs, type Role} from '../../kernels/shared/quantization.js';
import {runKernel} from '../ops/run_kernel.js';
import {attr, bytesAttr, oncePerNode, required} from './attributes.js';
import {parseDimensionNumbers} from './dimension_numbers.js';

function quantizationAttrs(node: GraphNode, role: Role): QuantizationAttrs {
  const prefix = role ? `${role}_quantization` : 'quantization';
  return {
    axis: attr(node, `${prefix}_axis`, -1),
    minVal: required(node, `${prefix}_min_val`),
    maxVal: required(node, `${prefix}_max_val`),
  };
}

function convolutionOptions(op: string, node: GraphNode): ConvolutionOptions {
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
    dimensionNumbers: parseDimensionNumbers(op, bytesAttr(node, 'dimension_numbers'), node.inputs[1].rank),
  };
}

/** A node's inputs are its operands, then the scales and zero points of each role, then any control inputs. */
interface Inputs {
  operands: string[];
  roles: Role[];
}

const BINARY: Inputs = {operands: ['lhs', 'rhs'], roles: ['lhs', 'rhs', 'output']};
const HYBRID: Inputs = {operands: ['lhs', 'rhs'], roles: ['rhs']};

export const UNIFORM_OPS: Record<string, Inputs> = {
  UniformQuantize: {operands: ['x'], roles: ['']},
  UniformDequantize: {operands: ['x'], roles: ['']},
  UniformRequantize: {operands: ['x'], roles: ['input', 'output']},
  UniformQuantizedClipByValue: {operands: ['x', 'min', 'max'], roles: ['']},
  UniformQuantizedAdd: BINARY,
  UniformQuantizedDot: BINARY,
  UniformQuantizedConvolution: BINARY,
  UniformQuantizedDotHybrid: HYBRID,
  UniformQuantizedConvolutionHybrid: HYBRID,
};

function uniformNode([name, {operands, roles}]: [string, Inputs]): [string, OpExecutor] {
  const op = `u${name.slice(1)}`;
  const inputNames = [...operands, ...roles.flatMap(role => [NAMES[role].scales, NAMES[role].zeroPoints])];
  const attrsOf = oncePerNode(node => {
    if (node.inputs.length < inputNames.length)
      fail(op, `the node must have ${inputNames.length} inputs, got ${node.inputs.length}`);
    const attrs =
      roles[0] === ''
        ? quantizationAttrs(node, '')
        : Object.fromEntries(roles.map(role => [role, quantizationAttrs(node, role)]));
    // Kernels reuse the plan that they made for frozen attributes.
    return Object.freeze({...attrs, ...(name.includes('Convolution') && {options: convolutionOptions(op, node)})});
  });
  const execute: OpExecutor = node => {
    const inputs: Record<string, Tensor> = {};
    inputNames.forEach((input, i) => (inputs[input] = node.inputs[i]));
    return runKernel(name, inputs, attrsOf(node));
  };
  return [name, execute];
}

export const uniformNodes = Object.fromEntries(Object.entries(UNIFORM_OPS).map(uniformNode));
