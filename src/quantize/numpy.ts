// Samples from NumPy's files, for the command and the playground.
import {type Tensor, tensor} from '@tensorflow/tfjs-core';
import {unzipSync} from 'fflate';
import {parse} from 'npyjs';
import {show} from '../../kernels/shared/checks.js';
import {sizeOf} from '../../kernels/shared/kernel_spec.js';
import {stridesOf} from '../../kernels/shared/strided_view.js';
import {gather} from '../../kernels/cpu/gather.js';
import {printable, quoted, refuse} from '../import/errors.js';
import type {Input} from './samples.js';

/** Of a file, and of all that an archive unpacks to. */
export const MOST_BYTES = 2 ** 30;

const DTYPE = /'descr'\s*:\s*'([<>|])(b1|[iu][1248]|f[248])'/;

interface Samples {
  shape: number[];
  values: Float32Array | Int32Array;
}

function textOf(bytes: Uint8Array, end: number): string {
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
  const [data, width] = [bytes.subarray(start), Number(type[1])];
  if (data.length % width !== 0) refuse(`${name} is cut short`);
  if (order === '>') {
    bytes[header.indexOf(whole) + whole.indexOf('>')] = '<'.charCodeAt(0);
    for (let at = 0; at < data.length; at += width) data.subarray(at, at + width).reverse();
  }
  return bytes.buffer;
}

function readArray(name: string, bytes: Uint8Array, {key, dtype, shape: wanted}: Input): Samples {
  const buffer = littleEndian(name, bytes);
  let array: ReturnType<typeof parse>;
  try {
    array = parse(buffer);
  } catch (error) {
    return refuse(`${name} is damaged: ${printable((error as Error).message)}`);
  }
  const {shape, fortranOrder} = array;
  const data = array.data as unknown as ArrayLike<number | bigint | boolean>;
  if (data.length !== sizeOf(shape))
    refuse(`${name} has ${data.length} values, and its shape ${show(shape)} needs ${sizeOf(shape)}`);
  if (data.length === 0) refuse(`${name} holds no samples`);
  const fits =
    wanted?.length === shape.length &&
    wanted.every((size, axis) => size < 0 || (axis === 0 ? shape[0] % size === 0 : size === shape[axis]));
  if (wanted?.length && !fits)
    refuse(
      `${name} has shape ${show(shape)}, and the input ${quoted(key)} takes ${show(wanted)}, with the samples along the first axis`,
    );

  const values = new (dtype === 'float32' ? Float32Array : Int32Array)(data.length);
  for (let i = 0; i < data.length; i++) {
    values[i] = Number(data[i]);
    if (dtype === 'float32' ? !Number.isFinite(values[i]) : values[i] !== Number(data[i]))
      refuse(
        `${name} holds ${data[i]}, and the input ${quoted(key)} takes ${dtype === 'float32' ? 'finite floats' : `${dtype} values`}`,
      );
  }
  const columnMajor = {extents: shape, strides: stridesOf([...shape].reverse()).reverse()};
  return {shape, values: fortranOrder && shape.length > 1 ? gather(values, columnMajor) : values};
}

function unpack(path: string, bytes: Uint8Array): Record<string, Uint8Array> {
  let total = 0;
  let files: Record<string, Uint8Array>;
  try {
    files = unzipSync(bytes, {filter: ({originalSize}) => (total += originalSize) <= MOST_BYTES});
  } catch (error) {
    return refuse(`${path} is a damaged archive: ${(error as Error).message}`);
  }
  return total > MOST_BYTES ? refuse(`${path} unpacks to ${total} bytes, and the limit is ${MOST_BYTES}`) : files;
}

/** One array for each input: by its name, or in order if NumPy named them. */
export function parseNumpy(path: string, bytes: Uint8Array, inputs: Input[]): Tensor[] {
  const isArchive = textOf(bytes, 2) === 'PK';
  const files: Record<string, Uint8Array> = isArchive ? unpack(path, bytes) : {'arr_0.npy': bytes};
  const names = Object.keys(files);
  const arrays = inputs.map((input, i) => {
    const candidates = [input.key, input.key.replace(/:0$/, ''), input.name, `arr_${i}`].map(name => `${name}.npy`);
    const found =
      candidates.find(name => names.includes(name)) ??
      (inputs.length === 1 && names.length === 1 ? names[0] : undefined);
    if (!found) {
      const has = isArchive
        ? `It has ${printable(names.join(', ')) || 'none'}`
        : 'A model with several inputs needs a .npz';
      refuse(`${path} has no array for the input ${quoted(input.key)}. ${has}`);
    }
    return readArray(isArchive ? `${printable(found)} in ${path}` : path, files[found], input);
  });
  const counts = new Set(
    arrays.flatMap(({shape}, i) => (shape.length > 0 ? [shape[0] / Math.max(1, inputs[i].shape?.[0] ?? 1)] : [])),
  );
  if (counts.size > 1) refuse(`the arrays in ${path} hold different numbers of samples: ${[...counts].join(', ')}`);
  return arrays.map(({values, shape}, i) => tensor(values, shape, inputs[i].dtype as 'float32'));
}
