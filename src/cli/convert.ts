import {existsSync, statSync} from 'node:fs';
import {join} from 'node:path';
// Constants are folded on it.
import '@tensorflow/tfjs-backend-cpu';
import {MODEL_FILE, shardNames, writeModel} from '../disk/write_model.js';
import {refuse} from '../import/saved_model/errors.js';
import {type FlatModel, flatten} from '../import/saved_model/flatten.js';
import {readSourceModel, type Selection, type SourceModel} from '../import/saved_model/source_model.js';
import {type Model, savedFormOf} from '../model/artifacts.js';
import {optimize} from '../model/pipeline.js';
import {describeConversion} from './report.js';

/** tfjs joins all weights into one array as it loads them. */
const WEIGHTS_LIMIT = 2 ** 31 - 1;

export interface ConvertOptions extends Selection {
  force?: boolean;
  /** With false, nothing is folded or fused. */
  fuse?: boolean;
}

function checkFree(directory: string, names: string[]): void {
  const taken = names.map(name => join(directory, name)).find(path => existsSync(path));
  if (taken) refuse(`${taken} already exists. Pass --force to replace it`);
}

export function checkDestination(directory: string, force?: boolean): void {
  if (existsSync(directory) && !statSync(directory).isDirectory())
    refuse(`${directory} is a file, and the output must be a directory`);
  if (!force) checkFree(directory, [MODEL_FILE]);
}

export function save(model: Model, directory: string, force?: boolean): ReturnType<typeof writeModel> {
  const saved = savedFormOf(model);
  if (!force) checkFree(directory, [MODEL_FILE, ...shardNames(saved.bytes)]);
  return writeModel(directory, saved);
}

export function readTensorFlow(path: string, selection: Selection): [SourceModel, FlatModel] {
  const source = readSourceModel(path, selection);
  const flat = flatten(source);
  const {bytes} = savedFormOf(flat);
  if (bytes > WEIGHTS_LIMIT) refuse(`the weights claim ${bytes} bytes, and the limit is ${WEIGHTS_LIMIT}`);
  return [source, flat];
}

/** Converts a SavedModel or a frozen graph, and returns a report for the user. */
export function convert(sourcePath: string, directory: string, options: ConvertOptions = {}): string {
  const {force, fuse = true, ...selection} = options;
  checkDestination(directory, force);
  const [source, flat] = readTensorFlow(sourcePath, selection);
  if (fuse) optimize(flat.graph);
  return describeConversion(source, flat, join(directory, MODEL_FILE), save(flat, directory, force));
}
