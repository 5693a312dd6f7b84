import type {Grid} from '../../../kernels/program/steps.js';
import {sizeOf} from '../../../kernels/shared/kernel_spec.js';
import type {Graph} from '../graph.js';
import {Grids} from '../grids.js';
import {reductionOf} from '../moves.js';
import {jsonOfSizes, type Node, type Ref} from '../node.js';
import {addUniform, asGrid, perTensor, quantizationOf, quantize} from '../quantization.js';
import {addScaledSize, denominatorsOf, onImageAxes, resizeOf, windowOf} from '../image_geometry.js';

/** Spells an average on whole numbers: `steps` are the input's levels from its zero point, times `unit`. */
interface Spelling {
  unit: number;
  write(steps: Ref): Ref;
}

function meanBy(graph: Graph, sum: (x: Ref) => Ref): Spelling {
  return {unit: 1, write: steps => graph.add('RealDiv', [sum(steps), sum(graph.add('OnesLike', [steps]))])};
}

function mean(graph: Graph, node: Node): Spelling | undefined {
  const reduction = reductionOf(graph, node);
  return reduction && meanBy(graph, x => graph.add('Sum', [x, node.inputs[1]], {keep_dims: reduction.keepDims}));
}

function averagePool(graph: Graph, node: Node): Spelling | undefined {
  const pool = windowOf(node);
  const channels = graph.shapeOf(node.inputs[0])?.[3] ?? -1;
  if (!pool || channels < 1) return undefined;
  const shape = [...pool.window, channels, 1];
  const ones = graph.floats(new Float32Array(sizeOf(shape)).fill(1), shape);
  const attributes = {strides: onImageAxes(pool.strides), padding: pool.padding.toUpperCase(), dilations: [1, 1, 1, 1]};
  return meanBy(graph, x => graph.add('DepthwiseConv2dNative', [x, ones], attributes));
}

function bilinear(graph: Graph, node: Node): Spelling | undefined {
  const resize = resizeOf(graph, node);
  const denominators = resize && denominatorsOf(resize, graph.shapeOf(node.inputs[0]));
  if (!denominators) return undefined;
  const write = (steps: Ref): Ref => {
    const size = resize.relative ? addScaledSize(graph, steps, resize.size) : node.inputs[1];
    return graph.add('Round', [graph.add(node.op, [steps, size], node.attr)]);
  };
  return {unit: sizeOf(denominators), write};
}

const SPELLINGS = new Map(Object.entries({Mean: mean, AvgPool: averagePool, ResizeBilinear: bilinear}));

function stepsOf(graph: Graph, grids: Grids, x: Ref, grid: Grid): Ref {
  const shape = graph.shapeOf(x);
  // The shape is saved, so that a resize can still be fused after loading.
  const attributes = shape && {_output_shapes: {list: {shape: [jsonOfSizes(shape)]}}};
  const steps = addUniform(graph, 'UniformDequantize', [grids.levelsOf(x)], [perTensor(grid)], attributes);
  if (shape) graph.shapes.set(steps, shape);
  return steps;
}

/**
 * A mean, an average pool or a bilinear resize between two grids is respelled on whole numbers. Its sums are
 * then exact in any order, so each backend and the integer program agree on them.
 */
export function lowerAverages(graph: Graph): void {
  const grids = new Grids(graph);
  graph.rewrite(node => {
    if (!node.is('UniformQuantize') || !graph.hasSoleReader(node.inputs[0])) return undefined;
    // A sequence is pooled as an image, and then loses that axis.
    const squeeze = graph.producer(node.inputs[0], 'Squeeze');
    const average = graph.producer((squeeze ?? node).inputs[0], ...SPELLINGS.keys());
    if (!average || !graph.hasSoleReader(average.name)) return undefined;
    const from = grids.of(average.inputs[0]);
    const to = asGrid(quantizationOf(graph, node));
    const spelling = from && to && SPELLINGS.get(average.op)!(graph, average);
    if (!spelling) return undefined;
    const steps = stepsOf(graph, grids, average.inputs[0], {...from, scale: spelling.unit});
    const levels = quantize(graph, spelling.write(steps), {...to, scale: (to.scale / from.scale) * spelling.unit});
    return squeeze ? graph.add(squeeze.op, [levels], squeeze.attr) : levels;
  });
}
