import type {Grid} from '../../../kernels/program/steps.js';
import type {Graph} from '../graph.js';
import type {Node, Ref} from '../node.js';
import {addUniform, fakeQuantize, gridOfRange} from '../quantization.js';
import {decodeWeight} from '../weights.js';
import {evaluate} from './fold_constants.js';

/** Where a fake quantizer puts values: one grid, or one for each channel on `axis`. */
interface Rounding {
  grids: Grid[];
  axis: number;
}

export function isFakeQuantizer({op}: Node): boolean {
  return /^(FakeQuantWithMinMax(Args|Vars|VarsPerChannel)|QuantizeAndDequantizeV[234])$/.test(op);
}

/** QuantizeAndDequantize keeps 0 at level 0, and takes its step from the end that needs the larger one. */
function symmetricRounding(graph: Graph, node: Node): Rounding | undefined {
  const [mins, maxes, [bits] = []] = [1, 2, 3].map(i =>
    i < node.inputs.length ? graph.list(node.inputs[i]) : [node.number('num_bits', 8)],
  );
  const isGiven = node.attr.range_given?.b ?? node.op.endsWith('V3');
  if (!isGiven || !mins || mins.length !== maxes?.length || !(bits >= 2 && bits <= 16)) return undefined;
  const isSigned = node.attr.signed_input?.b ?? true;
  const half = 2 ** (bits - 1);
  const min = Number(isSigned && node.flag('narrow_range')) - half;
  const max = half - 1;
  const zeroPoint = isSigned ? 0 : -half;
  const grids = mins.map((low, i) => {
    const scale = Math.fround(Math.max(isSigned ? low / min : 0, maxes[i] / (max - zeroPoint)));
    return {scale, zeroPoint, min, max};
  });
  return {grids, axis: node.number('axis', -1)};
}

function roundingOf(graph: Graph, node: Node): Rounding | undefined {
  if (node.op.startsWith('QuantizeAnd')) return symmetricRounding(graph, node);
  const [mins, maxes] = node.op.endsWith('Args')
    ? [[node.number('min', -6)], [node.number('max', 6)]]
    : node.inputs.slice(1, 3).map(ref => graph.list(ref));
  if (!mins || mins.length !== maxes?.length) return undefined;
  const grids = mins.map((min, i) =>
    gridOfRange([min, maxes[i]], node.number('num_bits', 8), node.flag('narrow_range')),
  );
  return {grids, axis: (graph.shapeOf(node.inputs[0])?.length ?? 0) - 1};
}

/** The integers come from the node's own result, so that no weight rounds the other way. */
function storeLevels(graph: Graph, node: Node, {grids, axis}: Rounding): Ref | undefined {
  const rounded = evaluate(graph, node);
  if (!rounded || grids[0].max > 127) return rounded && graph.addWeight(rounded);
  const {values, shape} = decodeWeight(rounded)!;
  // A channel whose range is not set gives zeros.
  const scales = Float32Array.from(grids, ({scale}) => (scale > 0 ? scale : 1));
  const zeroPoints = Int32Array.from(grids, ({scale, zeroPoint}) => (scale > 0 ? zeroPoint : 0));
  const inner = shape.slice(axis + 1).reduce((a, b) => a * b, 1);
  const levels = Int8Array.from(values, (value, i) => {
    const channel = Math.floor(i / inner) % grids.length;
    return Math.round(value / scales[channel]) + zeroPoints[channel];
  });
  if (!values.every(Number.isFinite)) return undefined;
  graph.shapes.set(node.name, shape);
  const quantization = {scales, zeroPoints, axis: grids.length > 1 ? axis : -1, min: -128, max: 127};
  return addUniform(graph, 'UniformDequantize', [graph.int8s(levels, shape)], [quantization]);
}

/** A fake quantizer with a fixed range becomes a quantize and a dequantize node, or for weights their integers. */
export function openFakeQuant(graph: Graph): void {
  graph.rewrite(node => {
    const rounding = isFakeQuantizer(node) && roundingOf(graph, node);
    if (!rounding) return undefined;
    if (graph.weight(node.inputs[0])) return storeLevels(graph, node, rounding);
    const [grid, ...others] = rounding.grids;
    return others.length === 0 && grid.scale > 0 ? fakeQuantize(graph, node.inputs[0], grid) : undefined;
  });
}
