// Samples from a .npy or .npz file.
import {Uint8ArrayReader, Uint8ArrayWriter, ZipReader} from '@zip.js/zip.js';
import {show} from '../../../kernels/shared/checks.js';
import {ConversionError, printable, quoted, refuse} from '../../errors.js';
import {fitsInput, type Input} from '../inputs.js';
import {type NumpyArray, readArray, textOf, valuesFor} from './npy.js';
import {type Plain, tensorOf} from '../plain.js';
import {oneAtATime, type SampleSource, someOf} from './sample_source.js';
import {countIn, sampleShapeOf} from '../samples.js';

/** Of a file, and of all that an archive unpacks to. */
export const MOST_BYTES = 2 ** 30;

/** What NumPy calls the arrays that it is given without names. */
const UNNAMED = /^arr_(\d+)\.npy$/;

/** By their names in the archive. */
type Files = Map<string, Uint8Array>;

async function unpack(path: string, bytes: Uint8Array): Promise<Files> {
  const archive = new ZipReader(new Uint8ArrayReader(bytes), {checkSignature: true, useWebWorkers: false});
  const files: Files = new Map();
  try {
    const entries = await archive.getEntries();
    const total = entries.reduce((sum, {uncompressedSize}) => sum + uncompressedSize, 0);
    if (total > MOST_BYTES) refuse(`${path} unpacks to ${total} bytes, and the limit is ${MOST_BYTES}`);
    for (const entry of entries) {
      if (!entry.directory) files.set(entry.filename, await entry.getData(new Uint8ArrayWriter()));
    }
  } catch (error) {
    if (error instanceof ConversionError) throw error;
    refuse(`${path} is a damaged archive: ${printable((error as Error).message)}`);
  }
  return files;
}

function holdsSamples(input: Input, shape: number[]): boolean {
  const count = countIn(input, shape);
  return !input.shape?.length || (Number.isInteger(count) && fitsInput(input, sampleShapeOf(input, shape, count)));
}

/** The array's own shape, or if it is one sample that lacks the batch axis, the shape with that. */
function batchShapeOf(input: Input, {shape}: NumpyArray): number[] | undefined {
  if (holdsSamples(input, shape)) return shape;
  return fitsInput(input, [1, ...shape]) ? [1, ...shape] : undefined;
}

function batchOf(input: Input, array: NumpyArray): Plain {
  const shape =
    batchShapeOf(input, array) ??
    refuse(
      `${array.name} has shape ${show(array.shape)}, and the input ${quoted(input.key)} takes ${show(input.shape)}, with the samples along the first axis`,
    );
  return {...valuesFor(input, array), shape};
}

/** The names of each input's array: its own, or else that of its place. */
function namesFor(path: string, inputs: Input[], names: string[]): string[] {
  return inputs.map((input, i) => {
    const candidates = [input.key, input.key.replace(/:0$/, ''), input.name, `arr_${i}`].map(name => `${name}.npy`);
    const onlyOne = inputs.length === 1 && names.length === 1 ? names[0] : undefined;
    return (
      candidates.find(name => names.includes(name)) ??
      onlyOne ??
      refuse(`${path} has no array for the input ${quoted(input.key)}. It has ${printable(names.join(', ')) || 'none'}`)
    );
  });
}

/** Each batch as the names of its arrays. `np.savez(file, *samples)` gives many, and `np.savez(file, x, labels)` one. */
function batchesIn(path: string, inputs: Input[], names: string[], arrayOf: (name: string) => NumpyArray): string[][] {
  const first = namesFor(path, inputs, names);
  if (!first.every(name => UNNAMED.test(name))) return [first];
  const isLikeFirst = (name: string, i: number): boolean => {
    const array = arrayOf(name);
    const model = arrayOf(first[i]);
    return array.type === model.type && array.shape.length === model.shape.length && !!batchShapeOf(inputs[i], array);
  };
  const batches = [first];
  for (let start = inputs.length; names.includes(`arr_${start}.npy`); start += inputs.length) {
    const batch = inputs.map((_, i) => `arr_${start + i}.npy`);
    if (batch.every((name, i) => names.includes(name) && isLikeFirst(name, i))) batches.push(batch);
  }
  return batches;
}

function checkCounts(path: string, inputs: Input[], batch: Plain[]): void {
  const counts = new Set(batch.flatMap(({shape}, i) => (shape.length > 0 ? [countIn(inputs[i], shape)] : [])));
  if (counts.size > 1) refuse(`the arrays in ${path} hold different numbers of samples: ${[...counts].join(', ')}`);
}

/** All of the file is checked before any sample is given. */
export async function parseNumpy(path: string, bytes: Uint8Array, inputs: Input[]): Promise<SampleSource> {
  const isArchive = textOf(bytes, 2) === 'PK';
  if (!isArchive && inputs.length > 1)
    refuse(`${path} has no array for the input ${quoted(inputs[1].key)}. A model with several inputs needs a .npz`);
  const files: Files = isArchive ? await unpack(path, bytes) : new Map([['arr_0.npy', bytes]]);
  const arrays = new Map<string, NumpyArray>();
  const arrayOf = (name: string): NumpyArray => {
    if (!arrays.has(name))
      arrays.set(name, readArray(isArchive ? `${printable(name)} in ${path}` : path, files.get(name)!));
    return arrays.get(name)!;
  };

  const used = batchesIn(path, inputs, [...files.keys()], arrayOf);
  const batches = used.map(names => names.map((name, i) => batchOf(inputs[i], arrayOf(name))));
  for (const batch of batches) checkCounts(path, inputs, batch);
  const usedNames = new Set(used.flat());
  const unused = [...files.keys()].filter(name => !usedNames.has(name));
  return {
    batches: oneAtATime(batches, batch => batch.map(tensorOf)),
    count: batches.length === 1 && batches[0][0].shape.length > 0 ? countIn(inputs[0], batches[0][0].shape) : undefined,
    warnings: unused.length > 0 ? [`passed over what is no input's in ${path}: ${printable(someOf(unused))}`] : [],
  };
}
