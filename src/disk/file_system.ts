import {existsSync, readdirSync, statSync} from 'node:fs';
import {readFile} from 'node:fs/promises';
import {dirname, isAbsolute, join, relative, resolve, sep} from 'node:path';
import {io} from '@tensorflow/tfjs-core';
import {fail, show} from '../../kernels/shared/checks.js';
import {modelFault} from './check_model.js';
import {parseJson} from './json.js';
import {MODEL_FILE, writeModel} from './write_model.js';

const OP = 'fileSystem';

async function read(path: string): Promise<Buffer> {
  try {
    return await readFile(path);
  } catch (error) {
    const {code, message} = error as NodeJS.ErrnoException;
    return fail(OP, code === 'ENOENT' ? `${path} does not exist` : `cannot read ${path}: ${message}`);
  }
}

function parseModel(path: string, bytes: Buffer): io.ModelJSON {
  let json: io.ModelJSON | null;
  try {
    json = parseJson(bytes) as io.ModelJSON | null;
  } catch (error) {
    fail(OP, `${path} is not JSON: ${(error as Error).message}`);
  }
  if (!json?.modelTopology) fail(OP, `${path} is not a tfjs model: it has no modelTopology`);
  const fault = modelFault(json);
  if (fault) fail(OP, `${path} is damaged: ${fault}`);
  return json;
}

function isJson(path: string): boolean {
  return /\.json$/i.test(path);
}

/** What is on disk decides whether a path is the file or its directory, and else its ending. Case does not count. */
function locate(path: string): {directory: string; modelPath: string} {
  const exists = existsSync(path);
  if (exists ? !statSync(path).isDirectory() : isJson(path)) return {directory: dirname(path), modelPath: path};
  const names = exists ? readdirSync(path).filter(name => name.toLowerCase() === MODEL_FILE) : [];
  return {directory: path, modelPath: join(path, names.length === 1 ? names[0] : MODEL_FILE)};
}

function shardPath(directory: string, name: string): string {
  const path = resolve(directory, name);
  const inside = relative(directory, path);
  if (inside.split(sep)[0] === '..' || isAbsolute(inside))
    fail(OP, `the shard ${show(name)} lies outside ${directory}`);
  return path;
}

const BYTES: Record<string, number> = {float32: 4, int32: 4, complex64: 8, bool: 1, uint8: 1, uint16: 2, float16: 2};

async function readGroup(directory: string, {paths, weights}: io.WeightsManifestConfig[number]): Promise<Buffer[]> {
  const shards: Buffer[] = [];
  for (const name of paths) shards.push(await read(shardPath(directory, name)));
  const found = shards.reduce((sum, {length}) => sum + length, 0);
  // A string's length is not in the manifest, so it counts for nothing here.
  const needed = weights.reduce(
    (sum, {shape, dtype, quantization}) =>
      sum + shape.reduce((a, b) => a * b, BYTES[quantization?.dtype ?? dtype] ?? 0),
    0,
  );
  if (found < needed)
    fail(OP, `${paths.join(', ')} in ${directory} hold ${found} bytes, but the model needs ${needed}`);
  return shards;
}

/**
 * Loads and saves models on disk, without tfjs-node. `path` is a directory, or the model.json in it.
 *
 * ```js
 * const model = await tf.loadGraphModel(fileSystem('web_model'));
 * await model.save(fileSystem('copy'));
 * ```
 */
export function fileSystem(path: string): io.IOHandler {
  if (typeof path !== 'string' || path === '')
    fail(OP, `path must name a directory or a model.json, got ${show(path)}`);
  const given = resolve(path);
  return {
    async load(): Promise<io.ModelArtifacts> {
      const {directory, modelPath} = locate(given);
      return io.getModelArtifactsForJSON(parseModel(modelPath, await read(modelPath)), async manifest => {
        const shards = await Promise.all(manifest.map(group => readGroup(directory, group)));
        return [manifest.flatMap(({weights}) => weights), new Uint8Array(Buffer.concat(shards.flat())).buffer];
      });
    },
    async save(artifacts: io.ModelArtifacts): Promise<io.SaveResult> {
      const {directory, modelPath} = locate(given);
      if (!isJson(modelPath)) fail(OP, `${modelPath} is a file, and neither a directory nor a model.json`);
      const {weightSpecs = [], weightData = [], ...description} = artifacts;
      const parts = [weightData].flat().map(buffer => new Uint8Array(buffer));
      const bytes = parts.reduce((sum, {length}) => sum + length, 0);
      writeModel(directory, {description, specs: weightSpecs, parts, bytes}, relative(directory, modelPath));
      return {modelArtifactsInfo: io.getModelArtifactsInfoForJSON(artifacts)};
    },
  };
}
