// Tells which of the sizes seen in one sample hold for every input. Only those may be built into a graph.
import {sizeOf} from '../../../kernels/shared/kernel_spec.js';
import {ACCEPTED_OPS} from '../../import/op_tables.js';
import {ELEMENT_WISE, SIZED_BY_DATA} from '../../model/functions.js';
import type {Graph} from '../../model/graph.js';
import {type Node, nodeNameOf, type Ref} from '../../model/node.js';
import type {Input} from '../../samples/inputs.js';
import type {Plain} from '../../samples/plain.js';
import {type Operand, SIZE_RULES} from './size_rules.js';

/** No list of sizes, axes or paddings is longer. */
const LONGEST_LIST = 64;

const RANDOM = /^(Random|Multinomial|TruncatedNormal)/;

/** Their results have one rank, whatever they read. */
const FIXED_RANK = /Conv|Pool|Resize|^(_Fused)?MatMul$|^(Size|Rank)$/;

/** The input whose length is the result's rank. */
const RANK_INPUTS: Record<string, number> = {Reshape: 1, BroadcastTo: 1, Fill: 0};

class Value implements Operand {
  constructor(
    readonly seen: Pick<Plain, 'shape' | 'dtype' | 'values'>,
    /** For each axis. Absent if the rank is open. */
    readonly fixedSizes: boolean[] | undefined,
    /** For each element of a short list, or for all. */
    readonly fixedValues: boolean[] | boolean,
  ) {}

  get shape(): number[] {
    return this.seen.shape;
  }

  get values(): ArrayLike<number> {
    return this.seen.values;
  }

  hasFixedSize(axis?: number): boolean {
    const {fixedSizes} = this;
    if (!fixedSizes || axis === undefined) return fixedSizes?.every(Boolean) ?? false;
    return fixedSizes[axis < 0 ? axis + fixedSizes.length : axis] ?? false;
  }

  hasFixedValue(index?: number): boolean {
    const {fixedValues} = this;
    if (typeof fixedValues === 'boolean') return fixedValues;
    return index === undefined ? fixedValues.every(Boolean) : (fixedValues[index] ?? false);
  }
}

function hasFixedRank(node: Node, operands: Value[]): boolean {
  if (FIXED_RANK.test(node.op)) return true;
  if (Object.hasOwn(RANK_INPUTS, node.op)) return operands[RANK_INPUTS[node.op]].hasFixedSize();
  const squeezesAll = node.is('Squeeze') && node.integers('squeeze_dims', node.integers('axis')).length === 0;
  return operands.every(operand => (squeezesAll ? operand.hasFixedSize() : operand.fixedSizes));
}

/** For an op with no rule, all of its sizes are fixed or none is. */
function hasFixedShape(node: Node, operands: Value[]): boolean {
  const isSizedByData = SIZED_BY_DATA.test(node.op) || !ACCEPTED_OPS.has(node.op);
  const givesSizes = ({seen}: Value): boolean => isSizedByData || seen.dtype === 'int32';
  return operands.every(operand => operand.hasFixedSize() && (operand.hasFixedValue() || !givesSizes(operand)));
}

function fixedSizesOf(node: Node, operands: Value[], {shape}: Plain): boolean[] | undefined {
  if (!hasFixedRank(node, operands)) return undefined;
  const rule = SIZE_RULES.get(node.op);
  return shape.map((_, axis) => (rule ? rule(axis, operands, node, shape.length) : hasFixedShape(node, operands)));
}

/** Where a slice of a list starts, if it takes neighbouring elements. */
function startOf(node: Node, [list, begin, ...others]: Value[]): number | undefined {
  const isPlain = node.is('Slice') || (node.is('StridedSlice') && others[1].values[0] === 1);
  if (!isPlain || list.shape.length !== 1 || begin.values.length !== 1) return undefined;
  if (!list.hasFixedSize() || ![begin, ...others].every(bound => bound.hasFixedValue())) return undefined;
  if (node.number('begin_mask') || node.number('ellipsis_mask')) return 0;
  return begin.values[0] < 0 ? Math.max(begin.values[0] + list.shape[0], 0) : begin.values[0];
}

/** Lists of sizes are taken apart, worked on and packed again, so each element is followed on its own. */
function fixedValuesOf(node: Node, operands: Value[], {shape, values}: Plain): Value['fixedValues'] {
  const [first] = operands;
  if (node.is('Shape')) return first.fixedSizes ?? false;
  if (node.is('Size')) return first.hasFixedSize();
  if (node.is('Rank')) return first.fixedSizes !== undefined;
  if (operands.every(operand => operand.hasFixedValue())) return operands.length > 0 && !RANDOM.test(node.op);
  if (shape.length > 1 || values.length > LONGEST_LIST || !operands.every(each => each.hasFixedSize())) return false;

  const elementsOf = (operand: Value): boolean[] => Array.from(operand.values, (_, i) => operand.hasFixedValue(i));
  if (node.is('Pack')) return operands.flatMap(elementsOf);
  if (node.is('ConcatV2')) return operands.slice(0, -1).flatMap(elementsOf);
  if (node.is(...ELEMENT_WISE))
    return Array.from(values, (_, i) => operands.every(each => each.hasFixedValue(i % each.values.length)));
  const start = startOf(node, operands);
  return start !== undefined && Array.from(values, (_, i) => first.hasFixedValue(start + i));
}

function constantOf(graph: Graph, ref: Ref): Value {
  const {shape, dtype} = graph.weight(ref)!.spec;
  const values = (sizeOf(shape) <= LONGEST_LIST && graph.constant(ref)?.values) || new Float32Array();
  const fixedSizes = shape.map(() => true);
  return new Value({shape, dtype, values}, fixedSizes, true);
}

function inputOf({shape}: Input, seen: Plain): Value {
  const isDeclared = shape?.length === seen.shape.length;
  return new Value(seen, isDeclared ? shape.map(size => size >= 0) : undefined, false);
}

function resultOf(node: Node, operands: (Value | undefined)[], seen: Plain): Value {
  if (operands.every(operand => operand !== undefined))
    return new Value(seen, fixedSizesOf(node, operands, seen), fixedValuesOf(node, operands, seen));
  const allOpen = seen.shape.map(() => false);
  return new Value(seen, allOpen, false);
}

/**
 * `seen` has some values for one sample, with what they are made from. The result has their shapes,
 * with -1 for a size that another input could change. One whose rank could change is left out.
 */
export function fixedShapes(graph: Graph, inputs: Input[], seen: Map<Ref, Plain>): Map<Ref, number[]> {
  const order = new Map(graph.sorted().map(({name}, place) => [name, place]));
  const refs = [...seen.keys()].sort((a, b) => order.get(nodeNameOf(a))! - order.get(nodeNameOf(b))!);
  const values = new Map<Ref, Value>();
  const shapes = new Map<Ref, number[]>();
  for (const ref of refs) {
    const node = graph.nodes.get(nodeNameOf(ref))!;
    const plain = seen.get(ref)!;
    const input = inputs.find(({name}) => name === ref);
    const operands = node.inputs.map(each => (graph.weight(each) ? constantOf(graph, each) : values.get(each)));
    const value = input ? inputOf(input, plain) : resultOf(node, operands, plain);
    values.set(ref, value);
    const shape = value.fixedSizes?.map((isFixed, axis) => (isFixed ? plain.shape[axis] : -1));
    if (shape) shapes.set(ref, shape);
  }
  return shapes;
}
