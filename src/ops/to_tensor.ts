import {type DataType, engine, Tensor, type TensorLike} from '@tensorflow/tfjs-core';
import {fail, show} from '../../kernels/shared/checks.js';
import {allocate, sizeOf} from '../../kernels/shared/kernel_spec.js';

/** Far more axes than any op uses. It also stops a list that contains itself. */
const DEEPEST_NESTING = 32;

function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && 'length' in value);
}

/** The shape that the first element at each depth claims. */
function shapeOf(op: string, name: string, value: unknown): number[] {
  const shape: number[] = [];
  for (let level = value; isList(level); level = level[0]) {
    if (shape.push(level.length) > DEEPEST_NESTING) fail(op, `${name} must be nested at most ${DEEPEST_NESTING} deep`);
  }
  return shape;
}

/** The innermost lists, in order. tfjs checks their lengths only when a flag is set. */
function rowsOf(op: string, name: string, value: unknown, shape: number[]): ArrayLike<unknown>[] {
  let rows = [isList(value) ? value : [value]];
  for (const length of shape.slice(1)) {
    const inner = rows.flatMap(row => Array.from(row));
    if (!inner.every((row): row is ArrayLike<unknown> => isList(row) && row.length === length))
      fail(op, `${name} is not a valid tensor: its nested lists differ in length or depth`);
    rows = inner;
  }
  return rows;
}

/** As tfjs infers it, for every kind of typed array. */
function dtypeOf(row: ArrayLike<unknown>): DataType {
  if (ArrayBuffer.isView(row)) return (row as Int8Array)[Symbol.toStringTag].startsWith('Float') ? 'float32' : 'int32';
  return typeof row[0] === 'boolean' ? 'bool' : 'float32';
}

function checkElements(op: string, name: string, row: ArrayLike<unknown>, dtype: DataType): void {
  const holds = dtype === 'bool' ? 'boolean' : 'number';
  // A typed array's first element speaks for all, unless some might not be int32 values.
  const alike = ArrayBuffer.isView(row) && (dtype !== 'int32' || /^Int/.test((row as Int8Array)[Symbol.toStringTag]));
  for (let i = 0, end = alike ? Math.min(row.length, 1) : row.length; i < end; i++) {
    const element = row[i];
    if (typeof element === holds && (dtype !== 'int32' || element === ((element as number) | 0))) continue;
    const wanted = dtype === 'int32' ? 'int32 values' : `${holds}s`;
    fail(op, `${name} must be a tensor or hold ${wanted}, got ${show(element)}`);
  }
}

/** A tensor as it is; the kernel checks its dtype. Anything else becomes a tensor of `dtype`. */
export function toTensor(op: string, name: string, value: Tensor | TensorLike, dtype?: DataType): Tensor {
  if (value instanceof Tensor) return value;
  const shape = shapeOf(op, name, value);
  const rows = rowsOf(op, name, value, shape);
  dtype ??= dtypeOf(rows[0]);
  for (const row of rows) checkElements(op, name, row, dtype);
  const values = allocate(dtype, sizeOf(shape));
  rows.forEach((row, i) => values.set(row as ArrayLike<number>, i * row.length));
  return engine().makeTensor(values, shape, dtype);
}
