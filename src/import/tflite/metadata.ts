// What a file's metadata says of its ends. Labels lie in a zip archive that follows the model.
import {unzipSync} from 'fflate';
import {quoted} from '../../errors.js';
import type {LiteModel} from './file.js';
import {Table} from './table.js';
import type {LiteTensor} from './tensors.js';

/** The model takes `(value - mean) / std`. Each list has a number for each channel, or one for all. */
export interface TFLiteNormalization {
  mean: number[];
  std: number[];
}

export interface Described {
  labels: Map<LiteTensor, string[]>;
  normalization: Map<LiteTensor, TFLiteNormalization>;
}

const MOST_LABEL_BYTES = 2 ** 24;

/** The kinds of file that label the places of an axis, or a tensor's values. */
const LABEL_KINDS = [2, 3];
const NORMALIZATION = 1;

function textOf(bytes: Uint8Array): string {
  const marked = {'255,254': 'utf-16le', '254,255': 'utf-16be'}[`${bytes.subarray(0, 2).join()}`];
  try {
    return new TextDecoder(marked ?? 'utf-8', {fatal: true}).decode(bytes);
  } catch {
    return new TextDecoder('latin1').decode(bytes);
  }
}

/** A line for each, less the spaces around it. An empty line keeps its place, unless it is at the end. */
export function labelsIn(bytes: Uint8Array): string[] {
  const lines = textOf(bytes)
    .split(/\r\n|\n|\r/)
    .map(line => line.trim());
  while (lines[lines.length - 1] === '') lines.pop();
  return lines;
}

function fileNamed(archive: Uint8Array, name: string): Uint8Array {
  let isFound = false;
  const filter = (file: {name: string; originalSize: number}): boolean =>
    !isFound && (isFound = file.name === name && file.originalSize <= MOST_LABEL_BYTES);
  const [bytes] = Object.values(unzipSync(archive, {filter}));
  if (!bytes) throw new Error(`it has no file ${quoted(name)} of up to ${MOST_LABEL_BYTES} bytes`);
  return bytes;
}

/** It adds to `found`, so what was read before an error stays. */
export function readMetadata({metadata, main}: LiteModel, file: Uint8Array, found: Described): void {
  const [subgraph] = metadata ? Table.rootOf(metadata).tables(3) : [];
  subgraph?.tables(2).forEach((input, i) => {
    const options = input
      .tables(4)
      .find(unit => unit.byte(0) === NORMALIZATION)
      ?.table(1);
    if (options) found.normalization.set(main.inputs[i], {mean: options.floats(0), std: options.floats(1)});
  });
  let room = MOST_LABEL_BYTES;
  subgraph?.tables(3).forEach((output, i) => {
    const entry = output.tables(6).find(each => LABEL_KINDS.includes(each.byte(2)));
    if (!entry) return;
    const bytes = fileNamed(file, entry.text(0));
    if ((room -= bytes.length) < 0) throw new Error(`its labels have over ${MOST_LABEL_BYTES} bytes`);
    found.labels.set(main.outputs[i], labelsIn(bytes));
  });
}
