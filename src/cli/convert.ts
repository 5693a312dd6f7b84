import {existsSync, statSync} from 'node:fs';
import {join} from 'node:path';
// Constants are folded on it.
import '@tensorflow/tfjs-backend-cpu';
import {MODEL_FILE, shardNames, writeModel} from '../disk/write_model.js';
import {refuse} from '../errors.js';
import type {Selection} from '../import/saved_model/source_model.js';
import {type Model, savedFormOf} from '../model/artifacts.js';
import {optimize} from '../model/pipeline.js';
import {describeConversion} from './convert_report.js';
import {readSource} from './source.js';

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

/** Converts a SavedModel, a frozen graph or a .tflite file, and returns a report for the user. */
export function convert(sourcePath: string, directory: string, options: ConvertOptions = {}): string {
  const {force, fuse = true, ...selection} = options;
  checkDestination(directory, force);
  const source = readSource(sourcePath, selection, fuse ? optimize : undefined);
  return describeConversion(source, join(directory, MODEL_FILE), save(source, directory, force));
}
