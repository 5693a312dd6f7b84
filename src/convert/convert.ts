import {existsSync, statSync} from 'node:fs';
import {join} from 'node:path';
import {MODEL_FILE, shardNames, writeModel} from '../disk/write_model.js';
import {refuse} from './errors.js';
import {flatten} from './flatten.js';
import {describeConversion} from './report.js';
import {readSourceModel, type Selection} from './source_model.js';
import type {Weight} from './weights.js';

/** tfjs joins all weights into one array as it loads them. */
const WEIGHTS_LIMIT = 2 ** 31 - 1;

export interface ConvertOptions extends Selection {
  force?: boolean;
}

function* partsOf(weights: Iterable<Weight>): Generator<Uint8Array> {
  for (const weight of weights) yield weight.read();
}

function checkFree(directory: string, names: string[]): void {
  const taken = names.map(name => join(directory, name)).find(path => existsSync(path));
  if (taken) refuse(`${taken} already exists. Pass --force to replace it`);
}

/** Converts a SavedModel or a frozen graph, and returns a report for the user. */
export function convert(sourcePath: string, directory: string, {force, ...selection}: ConvertOptions = {}): string {
  if (existsSync(directory) && !statSync(directory).isDirectory())
    refuse(`${directory} is a file, and the output must be a directory`);
  if (!force) checkFree(directory, [MODEL_FILE]);
  const source = readSourceModel(sourcePath, selection);
  const flat = flatten(source);
  const {graph, signature} = flat;
  const bytes = [...graph.weights.values()].reduce((sum, weight) => sum + weight.bytes, 0);
  if (bytes > WEIGHTS_LIMIT) refuse(`the weights claim ${bytes} bytes, and the limit is ${WEIGHTS_LIMIT}`);
  if (!force) checkFree(directory, shardNames(bytes));

  const {producer = 0, minConsumer = 0} = source.graph.versions ?? {};
  const modelTopology = {node: graph.nodes, versions: {producer, minConsumer}};
  const description = {
    format: 'graph-model',
    generatedBy: 'TensorFlow',
    convertedBy: 'tfjs-quant-ops',
    signature,
    modelTopology,
  };
  const specs = [...graph.weights].map(([name, {spec}]) => ({name, ...spec}));
  const written = writeModel(directory, {description, specs, parts: partsOf(graph.weights.values()), bytes});
  return describeConversion(source, flat, join(directory, MODEL_FILE), written);
}
