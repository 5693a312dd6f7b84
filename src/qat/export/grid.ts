import {INT32_MAX, INT32_MIN} from '../../../kernels/shared/checks.js';
import {levelsOf, nudge} from '../../../kernels/shared/nudge.js';
import type {Attributes, GraphWriter} from './graph_writer.js';

/** A quantization whose scales and zero points are constants of the graph. */
export interface Quantized {
  constants: [scales: string, zeroPoints: string];
  axis: number;
  minVal: number;
  maxVal: number;
}

/** The integers that stand for one fake quantizer's output. */
export interface Grid extends Quantized {
  scale: number;
}

export function gridOf(graph: GraphWriter, [min, max]: [number, number], bits: number): Grid {
  const {scale, zeroStep} = nudge(min, max, levelsOf(bits, false));
  const minVal = -(2 ** (bits - 1));
  return {
    scale,
    constants: [graph.floats([scale], []), graph.ints([minVal + zeroStep], [])],
    axis: -1,
    minVal,
    maxVal: -minVal - 1,
  };
}

/** The real width that a grid covers. */
export function spanOf({scale, minVal, maxVal}: Grid): number {
  return scale * (maxVal - minVal + 1);
}

export function qint32(constants: Quantized['constants'], axis = -1): Quantized {
  return {constants, axis, minVal: INT32_MIN, maxVal: INT32_MAX};
}

/** Adds a uniform-quantized node. Each quantization goes by the prefix of its attributes. */
export function quantizedNode(
  graph: GraphWriter,
  op: string,
  operands: string[],
  quantizations: Record<string, Quantized>,
  extra: Attributes = {},
): string {
  const attributes = {...extra};
  for (const [prefix, {axis, minVal, maxVal}] of Object.entries(quantizations)) {
    // tfjs reads every attribute on each run, so the default is left out.
    if (axis >= 0) attributes[`${prefix}quantization_axis`] = axis;
    attributes[`${prefix}quantization_min_val`] = minVal;
    attributes[`${prefix}quantization_max_val`] = maxVal;
  }
  return graph.node(op, [...operands, ...Object.values(quantizations).flatMap(({constants}) => constants)], attributes);
}

export function requantize(graph: GraphWriter, x: string, from: Quantized, to: Grid): string {
  return quantizedNode(graph, 'UniformRequantize', [x], {input_: from, output_: to});
}

/** An activation as nodes of the graph. Whichever of its two forms is missing is added when first needed. */
export class Activation {
  constructor(
    private readonly graph: GraphWriter,
    /** `given` is an input of the model in its own dtype. */
    readonly nodes: {floats?: string; levels?: string; given?: string},
    /** Set when its values lie on this grid. */
    readonly grid?: Grid,
  ) {}

  floats(): string {
    return (this.nodes.floats ??= quantizedNode(this.graph, 'UniformDequantize', [this.nodes.levels!], {
      '': this.grid!,
    }));
  }

  levels(): string {
    return (this.nodes.levels ??= quantizedNode(this.graph, 'UniformQuantize', [this.nodes.floats!], {'': this.grid!}));
  }
}
