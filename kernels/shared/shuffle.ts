import {checkDtype, checkInteger, checkOneOf, checkRank, fail, show} from './checks.js';
import type {KernelSpec, Plan, Shaped} from './kernel_spec.js';
import {type StridedView, transposedView} from './strided_view.js';

/** Where the batch, height, width and channels lie. `NCHW_VECT_C` is [batch, channels / 4, height, width, 4]. */
export type DataFormat = 'NHWC' | 'NCHW' | 'NCHW_VECT_C';

export interface ShuffleAttrs {
  blockSize: number;
  dataFormat: DataFormat;
}

export interface ShufflePlan extends Plan {
  view: StridedView;
}

// Both ops are a transpose between these axis orders. n is the batch, Y and X place a block,
// y and x a position in the block, c is the channel and v the lane of NCHW_VECT_C.
const AXIS_ORDERS: Record<DataFormat, {space: string; depth: string}> = {
  NHWC: {space: 'nYyXxc', depth: 'nYXyxc'},
  NCHW: {space: 'ncYyXx', depth: 'nyxcYX'},
  NCHW_VECT_C: {space: 'ncYyXxv', depth: 'nyxcYXv'},
};

function planShuffle(op: string, toDepth: boolean, x: Shaped, {blockSize, dataFormat}: ShuffleAttrs): ShufflePlan {
  checkOneOf(op, 'dataFormat', dataFormat, Object.keys(AXIS_ORDERS));
  checkInteger(op, 'blockSize', blockSize, 2);
  checkDtype(op, 'x', x, 'float32', 'int32', 'bool');
  checkRank(op, 'x', x, dataFormat === 'NCHW_VECT_C' ? 5 : 4);
  const refuse = (problem: string): never => fail(op, `${problem} (x has shape ${show(x.shape)})`);
  if (x.shape.length === 5 && x.shape[4] !== 4)
    refuse(`the last axis must have size 4 in NCHW_VECT_C, got ${x.shape[4]}`);

  const [heightAxis, widthAxis, depthAxis] = dataFormat === 'NHWC' ? [1, 2, 3] : [2, 3, 1];
  const height = x.shape[heightAxis];
  const width = x.shape[widthAxis];
  const depth = x.shape[depthAxis];
  const area = blockSize * blockSize;
  if (toDepth && height % blockSize !== 0) refuse(`height ${height} is not divisible by blockSize ${blockSize}`);
  if (toDepth && width % blockSize !== 0) refuse(`width ${width} is not divisible by blockSize ${blockSize}`);
  if (!toDepth && depth % area !== 0)
    refuse(`depth ${depth} is not divisible by ${area}, the square of blockSize ${blockSize}`);

  const shape = [...x.shape];
  shape[heightAxis] = toDepth ? height / blockSize : height * blockSize;
  shape[widthAxis] = toDepth ? width / blockSize : width * blockSize;
  shape[depthAxis] = toDepth ? depth * area : depth / area;

  const [wide, deep] = toDepth ? [x.shape, shape] : [shape, x.shape];
  const extents: Record<string, number> = {
    n: shape[0],
    Y: deep[heightAxis],
    X: deep[widthAxis],
    y: blockSize,
    x: blockSize,
    c: wide[depthAxis],
    v: 4,
  };
  const orders = AXIS_ORDERS[dataFormat];
  const [from, to] = toDepth ? [orders.space, orders.depth] : [orders.depth, orders.space];
  const view = transposedView(
    [...from].map(axis => extents[axis]),
    [...to].map(axis => from.indexOf(axis)),
  );
  return {outputs: [{shape, dtype: x.dtype}], view};
}

export const spaceToDepthSpec: KernelSpec<'x', ShuffleAttrs, ShufflePlan> = {
  name: 'SpaceToDepth',
  plan: ({x}, attrs) => planShuffle('spaceToDepth', true, x, attrs),
};

export const depthToSpaceSpec: KernelSpec<'x', ShuffleAttrs, ShufflePlan> = {
  name: 'DepthToSpace',
  plan: ({x}, attrs) => planShuffle('depthToSpace', false, x, attrs),
};
