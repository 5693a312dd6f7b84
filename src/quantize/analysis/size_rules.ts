// For each op, which sizes of its result are the same for all of a model's inputs.
import {ELEMENT_WISE} from '../../model/functions.js';
import type {Node} from '../../model/node.js';

/** An input of a node: what it was for one sample, and what of that is the same for any other. */
export interface Operand {
  shape: number[];
  values: ArrayLike<number>;
  /** A negative axis counts from the end. With none, it asks of all. */
  hasFixedSize(axis?: number): boolean;
  hasFixedValue(index?: number): boolean;
}

/** Tells, for one axis of a result of this rank, whether its size is fixed. It may err towards open, never the other way. */
export type Rule = (axis: number, operands: Operand[], node: Node, rank: number) => boolean;

function axesIn(list: ArrayLike<number>, rank: number): number[] {
  return Array.from(list, axis => (axis + rank) % rank);
}

function axesOf({shape}: Operand): number[] {
  return [...shape.keys()];
}

const broadcast: Rule = (axis, operands, _, rank) => {
  const fromEnd = axis - rank;
  const present = operands.filter(({shape}) => shape.length >= -fromEnd);
  const fixed = present.filter(operand => operand.hasFixedSize(fromEnd));
  return fixed.length === present.length || fixed.some(({shape}) => shape[shape.length + fromEnd] > 1);
};

const asFirst: Rule = (axis, [x]) => x.hasFixedSize(axis);

/** Each size follows from the input's own, and from lists such as paddings. */
const byAxis: Rule = (axis, [x, list]) => x.hasFixedSize(axis) && list.hasFixedValue();

const convolution: Rule = (axis, [x, kernel], node, rank) => {
  const channelAxis = /^NC/i.test(node.text('data_format')) ? 1 : rank - 1;
  return kernel.hasFixedSize() && (axis === channelAxis || x.hasFixedSize(axis));
};

const matrixProduct: Rule = (axis, [a, b], node, rank) => {
  if (axis < rank - 2) return broadcast(axis, [a, b], node, rank);
  if (axis === rank - 2) return a.hasFixedSize(node.flag('transpose_a') || node.flag('adj_x') ? -1 : -2);
  return b.hasFixedSize(node.flag('transpose_b') || node.flag('adj_y') ? -2 : -1);
};

const reshape: Rule = (axis, [x, sizes]) =>
  sizes.values[axis] === -1 ? x.hasFixedSize() && sizes.hasFixedValue() : sizes.hasFixedValue(axis);

const reduction: Rule = (axis, [x, axes], node) => {
  const reduced = axesIn(axes.values, x.shape.length);
  if (!axes.hasFixedValue()) return false;
  if (node.flag('keep_dims')) return reduced.includes(axis) || x.hasFixedSize(axis);
  return x.hasFixedSize(axesOf(x).filter(each => !reduced.includes(each))[axis]);
};

const concatenation: Rule = (axis, operands, _, rank) => {
  const parts = operands.slice(0, -1);
  const along = operands[operands.length - 1];
  const fixed = parts.filter(part => part.hasFixedSize(axis));
  const needed = axesIn(along.values, rank).includes(axis) ? parts.length : 1;
  return along.hasFixedValue() && fixed.length >= needed;
};

const slice: Rule = (axis, [x, begins, sizes]) =>
  sizes.hasFixedValue(axis) && (sizes.values[axis] >= 0 || (x.hasFixedSize(axis) && begins.hasFixedValue(axis)));

const stridedSlice: Rule = (axis, [x, begins, ends, strides], node) => {
  const has = (mask: string, entry: number): boolean => Boolean(node.number(`${mask}_mask`) & (1 << entry));
  const entries = Array.from(begins.values, (_, entry) => entry);
  const named = entries.filter(entry => !has('ellipsis', entry) && !has('new_axis', entry));
  const waiting = axesOf(x).map(each => x.hasFixedSize(each));
  const fixed: boolean[] = [];
  for (const entry of entries) {
    if (has('ellipsis', entry)) fixed.push(...waiting.splice(0, x.shape.length - named.length));
    else if (has('new_axis', entry)) fixed.push(true);
    else if (has('shrink_axis', entry)) waiting.shift();
    else {
      const hasFixedBegin = has('begin', entry) || begins.hasFixedValue(entry);
      const hasFixedEnd = has('end', entry) || ends.hasFixedValue(entry);
      fixed.push(waiting.shift()! && hasFixedBegin && hasFixedEnd && strides.hasFixedValue(entry));
    }
  }
  return [...fixed, ...waiting][axis];
};

const squeeze: Rule = (axis, [x], node) => {
  const named = axesIn(node.integers('squeeze_dims', node.integers('axis')), x.shape.length);
  const kept = axesOf(x).filter(each => (named.length > 0 ? !named.includes(each) : x.shape[each] !== 1));
  return x.hasFixedSize(kept[axis]);
};

/** The axis of the input that stands at `axis` once another is put in at `added`. Nothing for the new one. */
function axisBefore(axis: number, added: number, rank: number): number | undefined {
  const [place] = axesIn([added], rank);
  if (axis === place) return undefined;
  return axis < place ? axis : axis - 1;
}

const expansion: Rule = (axis, [x, added], _, rank) => {
  const source = axisBefore(axis, added.values[0], rank);
  return added.hasFixedValue() && (source === undefined || x.hasFixedSize(source));
};

const pack: Rule = (axis, parts, node, rank) => {
  const source = axisBefore(axis, node.number('axis'), rank);
  return source === undefined || parts.some(part => part.hasFixedSize(source));
};

const unpack: Rule = (axis, [x], node) => {
  const [dropped] = axesIn([node.number('axis')], x.shape.length);
  return x.hasFixedSize(axis < dropped ? axis : axis + 1);
};

const gather: Rule = (axis, [table, indices, along], node, rank) => {
  if (node.number('batch_dims') !== 0 || along?.hasFixedValue() === false) return false;
  const [first] = axesIn(along?.values ?? [0], table.shape.length);
  if (axis < first) return table.hasFixedSize(axis);
  return axis < first + indices.shape.length ? indices.hasFixedSize(axis - first) : table.hasFixedSize(axis - rank);
};

const resize: Rule = (axis, [x, size]) =>
  axis === 1 || axis === 2 ? size.hasFixedValue(axis - 1) : x.hasFixedSize(axis);

const betweenSpaceAndBatch: Rule = (axis, [x, block, margins]) =>
  x.hasFixedSize(axis) && block.hasFixedValue() && (axis > block.values.length || margins.hasFixedValue());

const BY_OPS: [ops: string, Rule][] = [
  [ELEMENT_WISE.join(' '), broadcast],
  [
    `Identity StopGradient Softmax LogSoftmax LRN Cumsum ReverseV2 ZerosLike OnesLike AvgPool MaxPool AvgPool3D MaxPool3D
    SpaceToDepth DepthToSpace UniformQuantize UniformDequantize FakeQuantWithMinMaxArgs FakeQuantWithMinMaxVars
    FakeQuantWithMinMaxVarsPerChannel`,
    asFirst,
  ],
  ['Pad PadV2 MirrorPad Tile', byAxis],
  ['Conv2D Conv3D DepthwiseConv2dNative Dilation2D _FusedConv2D FusedDepthwiseConv2dNative', convolution],
  ['Conv2DBackpropInput', (axis, [sizes]) => sizes.hasFixedValue(axis)],
  ['MatMul BatchMatMul BatchMatMulV2 _FusedMatMul', matrixProduct],
  ['Transpose', (axis, [x, order]) => order.hasFixedValue() && x.hasFixedSize(order.values[axis])],
  ['Reshape', reshape],
  ['Fill', (axis, [sizes]) => sizes.hasFixedValue(axis)],
  ['BroadcastTo', (axis, [, sizes]) => sizes.hasFixedValue(axis)],
  ['Mean Sum Max Min Prod All Any ArgMax ArgMin', reduction],
  ['ConcatV2', concatenation],
  ['Split', (axis, [along, x]) => along.hasFixedValue() && x.hasFixedSize(axis)],
  ['SplitV', (axis, [x, sizes, along]) => along.hasFixedValue() && sizes.hasFixedValue() && x.hasFixedSize(axis)],
  ['Slice', slice],
  ['StridedSlice', stridedSlice],
  ['Squeeze', squeeze],
  ['ExpandDims', expansion],
  ['Pack', pack],
  ['Unpack', unpack],
  ['Gather GatherV2', gather],
  ['ResizeBilinear ResizeNearestNeighbor', resize],
  ['SpaceToBatchND BatchToSpaceND', betweenSpaceAndBatch],
  ['Shape Size Rank', () => true],
];

export const SIZE_RULES = new Map(
  BY_OPS.flatMap(([ops, rule]) => ops.split(/\s+/).map((op): [string, Rule] => [op, rule])),
);
