// Small expressions that rewrites share. Those on shapes work at run time where the file does not tell.
import type {Site, Value} from './site.js';

export function isInteger(site: Site): boolean {
  return site.dtype()?.tfjs === 'int32';
}

export function cast(site: Site, x: Value, type: 'float32' | 'int32' | 'bool'): Value {
  return site.add('Cast', [x], {DstT: {type}}, site.shapeOf(x));
}

/** A constant of the type that the node computes in. */
export function scalar(site: Site, value: number): Value {
  return site.constant(value, isInteger(site) ? 'int32' : 'float32');
}

export function concat(site: Site, parts: Value[], axis = 0): Value {
  return site.add('ConcatV2', [...parts, site.constant(axis)], {N: parts.length});
}

export function reshape(site: Site, x: Value, ...parts: (Value | number[])[]): Value {
  if (parts.every(part => Array.isArray(part))) return site.add('Reshape', [x, site.constant(parts.flat())]);
  const lists = parts.filter(({length}) => length > 0).map(part => (Array.isArray(part) ? site.constant(part) : part));
  return site.add('Reshape', [x, lists.length === 1 ? lists[0] : concat(site, lists)]);
}

export function transpose(site: Site, x: Value, order: number[]): Value {
  if (order.every((axis, i) => axis === i)) return x;
  const shape = site.shapeOf(x);
  return site.add('Transpose', [x, site.constant(order)], {}, shape && order.map(axis => shape[axis]));
}

export function range(site: Site, end: Value): Value {
  return site.add('Range', [site.constant(0), end, site.constant(1)], {Tidx: {type: 'int32'}});
}

export function rankOf(site: Site, x: Value): Value {
  const rank = site.shapeOf(x)?.length;
  return rank === undefined ? site.add('Rank', [x]) : site.constant(rank);
}

export function product(site: Site, list: Value): Value {
  // wasm leaves the product of an empty list unwritten.
  return site.add('Prod', [concat(site, [list, site.constant([1])]), site.constant(0)], {keep_dims: true});
}

/** `shape(x)[begin:end]`. A bound may be a scalar of the graph. */
export function sizes(site: Site, x: Value, begin: number | Value, end?: number | Value): Value {
  const bounds = [begin, end ?? 0].map(each =>
    typeof each === 'number' ? site.constant([each]) : reshape(site, each, [1]),
  );
  return site.add('StridedSlice', [site.add('Shape', [x]), ...bounds, site.constant([1])], {
    end_mask: end === undefined ? 1 : 0,
  });
}

/** Counts axes from the front. */
export function fromFront(site: Site, axes: Value, x: Value): Value {
  if (site.valuesOf(axes)?.every(axis => axis >= 0)) return axes;
  const values = site.valuesOf(axes);
  const rank = site.shapeOf(x)?.length;
  if (!values || !rank) return site.add('FloorMod', [axes, rankOf(site, x)]);
  const counted = values.map(axis => (axis + rank) % rank);
  return site.constant(site.shapeOf(axes)?.length === 0 ? counted[0] : counted);
}

/** Gives `x` axes of size 1 at its end, until it has `rank` of them in all. */
export function padRank(site: Site, x: Value, rank: Value): Value {
  const count = reshape(site, site.add('Sub', [rank, rankOf(site, x)]), [1]);
  return reshape(site, x, site.add('Shape', [x]), site.add('Fill', [count, site.constant(1)], {T: {type: 'int32'}}));
}

/** wasm selects and reverses four bytes at a time, whatever the type. */
export function select(site: Site, condition: Value, a: Value, b: Value): Value {
  if (site.dtype()?.tfjs !== 'bool') return site.add('SelectV2', [condition, a, b]);
  return cast(site, site.add('SelectV2', [condition, cast(site, a, 'int32'), cast(site, b, 'int32')]), 'bool');
}
