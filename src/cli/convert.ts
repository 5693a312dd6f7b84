import {existsSync, statSync} from 'node:fs';
import {join} from 'node:path';
import {MODEL_FILE, shardNames, writeModel} from '../disk/write_model.js';
import {refuse} from '../import/saved_model/errors.js';
import {flatten} from '../import/saved_model/flatten.js';
import {readSourceModel, type Selection} from '../import/saved_model/source_model.js';
import {savedFormOf} from '../model/artifacts.js';
import {fuse} from '../model/pipeline.js';
import {describeConversion} from './report.js';

/** tfjs joins all weights into one array as it loads them. */
const WEIGHTS_LIMIT = 2 ** 31 - 1;

export interface ConvertOptions extends Selection {
  force?: boolean;
  /** With false, integer ops stay TensorFlow's own nodes. */
  fuse?: boolean;
}

function checkFree(directory: string, names: string[]): void {
  const taken = names.map(name => join(directory, name)).find(path => existsSync(path));
  if (taken) refuse(`${taken} already exists. Pass --force to replace it`);
}

/** Converts a SavedModel or a frozen graph, and returns a report for the user. */
export function convert(sourcePath: string, directory: string, options: ConvertOptions = {}): string {
  const {force, fuse: fuses = true, ...selection} = options;
  if (existsSync(directory) && !statSync(directory).isDirectory())
    refuse(`${directory} is a file, and the output must be a directory`);
  if (!force) checkFree(directory, [MODEL_FILE]);
  const source = readSourceModel(sourcePath, selection);
  const flat = flatten(source);
  const {bytes} = savedFormOf(flat);
  if (bytes > WEIGHTS_LIMIT) refuse(`the weights claim ${bytes} bytes, and the limit is ${WEIGHTS_LIMIT}`);
  if (fuses) fuse(flat.graph);
  const saved = savedFormOf(flat);
  if (!force) checkFree(directory, shardNames(saved.bytes));
  const written = writeModel(directory, saved);
  return describeConversion(source, flat, join(directory, MODEL_FILE), written);
}
