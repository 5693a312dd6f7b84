// One array in NumPy's format.
import {parse} from 'npyjs';
import {gather} from '../../../kernels/cpu/gather.js';
import {show} from '../../../kernels/shared/checks.js';
import {sizeOf} from '../../../kernels/shared/kernel_spec.js';
import {stridesOf} from '../../../kernels/shared/strided_view.js';
import {printable, quoted, refuse} from '../../errors.js';
import type {Input} from '../inputs.js';
import type {Plain} from '../plain.js';

const DTYPE = /'descr'\s*:\s*'([<>|])(b1|[iu][1248]|f[248])'/;

export interface NumpyArray {
  /** As messages call it. */
  name: string;
  shape: number[];
  type: string;
  data: ArrayLike<number | bigint | boolean>;
  isColumnMajor: boolean;
}

export function textOf(bytes: Uint8Array, end: number): string {
  return String.fromCharCode(...bytes.subarray(0, end));
}

/** npyjs reads only little-endian numbers. */
function littleEndian(name: string, given: Uint8Array): ArrayBuffer {
  const bytes = new Uint8Array(given);
  if (bytes.length < 12 || textOf(bytes, 6) !== '\x93NUMPY') refuse(`${name} is not a .npy file`);
  const view = new DataView(bytes.buffer);
  const start = bytes[6] === 1 ? 10 + view.getUint16(8, true) : 12 + view.getUint32(8, true);
  const header = textOf(bytes, Math.min(start, 4096));
  const [whole, order, type] =
    DTYPE.exec(header) ??
    refuse(`${name} must hold numbers or booleans, and its header is ${quoted(header.slice(10, 90).trim())}`);
  const data = bytes.subarray(start);
  const width = Number(type[1]);
  if (data.length % width !== 0) refuse(`${name} is cut short`);
  if (order === '>') {
    bytes[header.indexOf(whole) + whole.indexOf('>')] = '<'.charCodeAt(0);
    for (let at = 0; at < data.length; at += width) data.subarray(at, at + width).reverse();
  }
  return bytes.buffer;
}

export function readArray(name: string, bytes: Uint8Array): NumpyArray {
  const buffer = littleEndian(name, bytes);
  let array: ReturnType<typeof parse>;
  try {
    array = parse(buffer);
  } catch (error) {
    return refuse(`${name} is damaged: ${printable((error as Error).message)}`);
  }
  const {shape, fortranOrder, dtype} = array;
  const data = array.data as unknown as NumpyArray['data'];
  if (data.length !== sizeOf(shape))
    refuse(`${name} has ${data.length} values, and its shape ${show(shape)} needs ${sizeOf(shape)}`);
  if (data.length === 0) refuse(`${name} holds no samples`);
  return {name, shape, type: dtype, data, isColumnMajor: fortranOrder};
}

/** Its values in the input's dtype, if none changes on the way but by rounding a float. */
export function valuesFor({key, dtype = 'float32'}: Input, {name, shape, data, isColumnMajor}: NumpyArray): Plain {
  if (dtype === 'string') refuse(`${name} holds numbers, and the input ${quoted(key)} takes strings`);
  const isFloat = dtype === 'float32';
  const values = isFloat ? new Float32Array(data.length) : new Int32Array(data.length);
  for (let i = 0; i < data.length; i++) {
    values[i] = Number(data[i]);
    if (isFloat ? !Number.isFinite(values[i]) : values[i] !== Number(data[i]))
      refuse(
        `${name} holds ${data[i]}, and the input ${quoted(key)} takes ${isFloat ? 'finite floats' : `${dtype} values`}`,
      );
  }
  const columnMajor = {extents: shape, strides: stridesOf([...shape].reverse()).reverse()};
  const ordered = isColumnMajor && shape.length > 1 ? gather(values, columnMajor) : values;
  return {shape, dtype: dtype as Plain['dtype'], values: ordered};
}
