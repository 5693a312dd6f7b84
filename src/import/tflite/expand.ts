// Constants that a file keeps in fewer bytes than their values take: sparse ones, and those of under 8 bits.
import {sizeOf} from '../../../kernels/shared/kernel_spec.js';
import {stridesOf} from '../../../kernels/shared/strided_view.js';
import {damaged, type Table} from './table.js';

export const NARROW_BITS: Record<string, number> = {int2: 2, int4: 4, uint4: 4};

/** A byte for each value. The first value is in the lowest bits. */
export function unpacked(data: Uint8Array, type: string, count: number): Uint8Array {
  const bits = NARROW_BITS[type];
  if (data.length !== Math.ceil((count * bits) / 8)) damaged(`${data.length} bytes are not ${count} values of ${type}`);
  const bytes = new Uint8Array(count);
  const isSigned = type.startsWith('int');
  for (let i = 0; i < count; i++) {
    const atTop = data[Math.floor((i * bits) / 8)] << (32 - bits - ((i * bits) % 8));
    bytes[i] = isSigned ? atTop >> (32 - bits) : atTop >>> (32 - bits);
  }
  return bytes;
}

/** An axis, or the inside of a block along one, in the order in which the values are stored. */
interface Level {
  extent: number;
  stride: number;
  /** For a sparse level: where the indices under each entry of the level above start, and those indices. */
  sparse?: {starts: ArrayLike<number>; indices: ArrayLike<number>};
}

/** A union: its kind is in `field`, and its table in the next. */
function indicesAt(table: Table, field: number): ArrayLike<number> {
  const list = table.table(field + 1);
  const kind = table.byte(field);
  return (kind === 1 ? list?.ints(0) : kind === 2 ? list?.shorts(0) : list?.bytes(0)) ?? [];
}

function levelsOf(sparsity: Table, shape: number[]): Level[] {
  const [order, blocked] = [0, 1].map(field => sparsity.ints(field));
  const tables = sparsity.tables(2);
  const count = shape.length + blocked.length;
  const isOrder = order.length === count && order.every((_, i) => order.includes(i));
  if (blocked.length > shape.length || !isOrder || tables.length !== count)
    damaged('a sparse tensor has the wrong axes');
  const blockOf = (axis: number): number =>
    blocked.includes(axis) ? tables[order.indexOf(shape.length + blocked.indexOf(axis))].int(1) : 1;
  const strides = stridesOf(shape);
  const levels = order.map((place, i): Level => {
    const isInside = place >= shape.length;
    const axis = isInside ? blocked[place - shape.length] : place;
    const block = blockOf(axis);
    const sparse = tables[i].byte(0) ? {starts: indicesAt(tables[i], 2), indices: indicesAt(tables[i], 4)} : undefined;
    return isInside
      ? {extent: block, stride: strides[axis], sparse}
      : {extent: shape[axis] / block, stride: strides[axis] * block, sparse};
  });
  const fits = levels.every(({extent, stride}) => Number.isInteger(extent) && extent > 0 && stride > 0);
  if (!fits || sizeOf(levels.map(({extent}) => extent)) !== sizeOf(shape))
    damaged('a sparse tensor has the wrong blocks');
  return levels;
}

/** With zeros where nothing is stored. Each value has `width` bytes. */
export function densified(data: Uint8Array, sparsity: Table, shape: number[], width: number): Uint8Array {
  const levels = levelsOf(sparsity, shape);
  const dense = new Uint8Array(sizeOf(shape) * width);
  let read = 0;
  const walk = (depth: number, entry: number, offset: number): void => {
    if (depth === levels.length) {
      for (let byte = 0; byte < width; byte++) dense[offset * width + byte] = data[read++];
      return;
    }
    const {extent, stride, sparse} = levels[depth];
    const start = sparse ? sparse.starts[entry] : entry * extent;
    const count = sparse ? sparse.starts[entry + 1] - start : extent;
    if (!(count >= 0 && count <= extent)) damaged('a sparse tensor has the wrong counts');
    for (let i = 0; i < count; i++) {
      const index = sparse ? sparse.indices[start + i] : i;
      if (!(index >= 0 && index < extent)) damaged('a sparse tensor has an index outside it');
      walk(depth + 1, start + i, offset + index * stride);
    }
  };
  walk(0, 0, 0);
  return read === data.length
    ? dense
    : damaged(`a sparse tensor has ${data.length} bytes, and its indices need ${read}`);
}
