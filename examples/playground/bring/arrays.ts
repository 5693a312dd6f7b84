// Samples from a .npy or .npz file.
import * as tf from '@tensorflow/tfjs';
import {Uint8ArrayReader, Uint8ArrayWriter, ZipReader} from '@zip.js/zip.js';
import {parse} from 'npyjs';
import {bytesOf, MAX_MEGABYTES, messageOf} from './files.js';
import type {Port} from './messages.js';

function startOf(bytes: Uint8Array, length: number): string {
  return String.fromCharCode(...bytes.subarray(0, length));
}

function readArray(name: string, bytes: Uint8Array): tf.Tensor {
  if (startOf(bytes, 6) !== '\x93NUMPY') throw new Error(`${name} is not a .npy file.`);
  if (!/'descr': *'[<|][biuf]\d'/.test(startOf(bytes, 128)))
    throw new Error(`${name} must hold little-endian numbers.`);
  try {
    const {data, shape, fortranOrder} = parse(bytes.slice().buffer);
    const values = Float32Array.from(data as unknown as ArrayLike<number | bigint>, Number);
    return fortranOrder ? tf.tensor(values, [...shape].reverse()).transpose() : tf.tensor(values, shape);
  } catch (error) {
    throw new Error(`${name} is damaged: ${messageOf(error)}`, {cause: error});
  }
}

/** `quantizeGraphModel` checks the shapes too, but knows no file to name. */
function batchFor({name: inputName, shape, dtype}: Port, name: string, array: tf.Tensor): tf.Tensor {
  const sizes = shape?.slice(1) ?? [];
  const last = array.shape.slice(Math.max(array.rank - sizes.length, 0));
  if (!sizes.every((size, axis) => size < 0 || size === last[axis]))
    throw new Error(`${name} has shape [${array.shape}], and the input ${inputName} takes [${shape}].`);
  if (dtype !== 'float32' && !array.dataSync().every(Number.isInteger))
    throw new Error(`${name} holds fractions, and the input ${inputName} takes ${dtype}.`);
  const batch = array.rank === sizes.length && shape?.length ? array.expandDims() : array;
  return batch.cast(dtype as tf.DataType);
}

/** By their names, without the extension. */
async function unzip(name: string, bytes: Uint8Array): Promise<Map<string, Uint8Array>> {
  const files = new Map<string, Uint8Array>();
  let megabytes = 0;
  try {
    const archive = new ZipReader(new Uint8ArrayReader(bytes), {checkSignature: true, useWebWorkers: false});
    for (const entry of await archive.getEntries()) {
      megabytes += entry.uncompressedSize / 1e6;
      if (megabytes > 5 * MAX_MEGABYTES) throw new Error(`it unpacks to over ${5 * MAX_MEGABYTES} MB`);
      if (!entry.directory)
        files.set(entry.filename.replace(/\.npy$/, ''), await entry.getData(new Uint8ArrayWriter()));
    }
  } catch (error) {
    throw new Error(`${name} cannot be unpacked: ${messageOf(error)}`, {cause: error});
  }
  return files;
}

/** The names of each batch's arrays: those of the inputs, or else NumPy's own, which go to the inputs in turn. */
function batchNames(file: File, inputs: Port[], names: string[]): string[][] {
  if (inputs.length === 1 && names.length === 1) return [names];
  const own = inputs.map(({name}) => name.replace(/:0$/, ''));
  if (own.every(name => names.includes(name))) return [own];
  const batches = Array.from({length: Math.floor(names.length / inputs.length)}, (_, batch) =>
    inputs.map((_, i) => `arr_${batch * inputs.length + i}`),
  );
  if (batches.length > 0 && batches.flat().every(name => names.includes(name))) return batches;
  throw new Error(`${file.name} needs an array for each of the inputs ${own.join(', ')}. It has ${names.join(', ')}.`);
}

export async function readArrays(file: File, inputs: Port[]): Promise<tf.Tensor[][]> {
  const bytes = new Uint8Array(await bytesOf(file));
  const isArchive = startOf(bytes, 2) === 'PK';
  const files = isArchive ? await unzip(file.name, bytes) : new Map([['arr_0', bytes]]);
  const labelOf = (name: string): string => (isArchive ? `${name} in ${file.name}` : file.name);
  const arrays = batchNames(file, inputs, [...files.keys()]).map(names =>
    names.map(name => ({label: labelOf(name), array: readArray(labelOf(name), files.get(name)!)})),
  );
  // Arrays of another rank than the first, such as labels, are no samples.
  return arrays
    .filter(batch => batch.every(({array}, i) => array.rank === arrays[0][i].array.rank))
    .map(batch => batch.map(({label, array}, i) => batchFor(inputs[i], label, array)));
}
