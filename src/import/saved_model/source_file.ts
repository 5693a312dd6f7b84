import {existsSync, readdirSync, readFileSync, statSync} from 'node:fs';
import {basename, join} from 'node:path';
import {parseJson} from '../../disk/json.js';
import {refuse} from '../../errors.js';

/** A protocol buffer cannot be larger. */
const FILE_LIMIT = 2 ** 31 - 1;

const EXPORT = 'Export it as a SavedModel first: keras.models.load_model(path).export("saved_model")';

/** What a file is, by its first bytes, when it is no binary graph. */
const OTHER_FORMATS: [RegExp, string][] = [
  [/^PK.{2}[^]*(metadata|config)\.json/s, `a .keras archive. ${EXPORT}`],
  [/^(PK.{2}.\0|.\x8b.)/s, 'a compressed archive. Unpack it first'],
  [/^\x89HDF/, `an HDF5 (.h5) Keras model. ${EXPORT}`],
  [/^version https:\/\/git-lfs/, 'a Git LFS pointer. Run "git lfs pull" to fetch the model'],
  [
    /^\s*(#|node \{|saved_model_schema_version|meta_graphs \{)/,
    'a graph in text form (.pbtxt). Save it in binary form',
  ],
];

/** In UTF-8 or UTF-16, with or without a byte-order mark. */
const JSON_START = /^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*\{[\s\0]*["}]/;

function describeJson(bytes: Buffer): string {
  let json: {modelTopology?: {node?: unknown}; class_name?: unknown};
  try {
    json = parseJson(bytes) as typeof json;
  } catch {
    return 'damaged JSON, and no TensorFlow graph';
  }
  if (json.class_name) return `a Keras model's configuration, without weights. ${EXPORT}`;
  if (!json.modelTopology) return 'JSON, and no model';
  return json.modelTopology.node
    ? 'a tfjs graph model, which is converted already. Load it with tf.loadGraphModel, or pass it to quantize'
    : 'a tfjs layers model, which is converted already. Load it with tf.loadLayersModel';
}

function describeOther(bytes: Buffer): string | undefined {
  const start = bytes.toString('latin1', 0, 512);
  // A frozen graph starts with a newline byte and a length, which can look like text. Its first node's name follows.
  if (/^\n[\x80-\xff]*[^]\n/.test(start)) return undefined;
  return JSON_START.test(start) ? describeJson(bytes) : OTHER_FORMATS.find(([pattern]) => pattern.test(start))?.[1];
}

export interface SourceFile {
  path: string;
  bytes: Buffer;
  isSavedModel: boolean;
}

function fileIn(directory: string): string {
  const [binary, ...others] = ['saved_model.pb', 'saved_model.pbtxt', 'model.json'].map(name => join(directory, name));
  const found = [binary, ...others].find(path => existsSync(path));
  if (found) return found;
  const inner = readdirSync(directory).find(
    name => /\.(pb|tflite)$/.test(name) || existsSync(join(directory, name, 'saved_model.pb')),
  );
  return refuse(
    `${directory} has no saved_model.pb${inner ? `. Did you mean ${join(directory, inner)}?` : ', so it is not a SavedModel'}`,
  );
}

/** Finds and reads the graph's file, and names the cause if it is something else. */
export function readSourceFile(given: string): SourceFile {
  if (!existsSync(given)) refuse(`${given} does not exist`);
  const path = statSync(given).isDirectory() ? fileIn(given) : given;
  const stats = statSync(path);
  if (!stats.isFile()) refuse(`${path} is not a regular file`);
  if (stats.size === 0) refuse(`${path} is empty`);
  if (stats.size > FILE_LIMIT)
    refuse(`${path} has ${stats.size} bytes, and a graph file can have at most ${FILE_LIMIT}`);
  const bytes = readFileSync(path);
  const other = describeOther(bytes);
  if (other) refuse(`${path} is ${other}`);
  // A SavedModel starts with its schema's version, a graph with its first node.
  return {path, bytes, isSavedModel: basename(path) === 'saved_model.pb' || bytes[0] === 0x08};
}
