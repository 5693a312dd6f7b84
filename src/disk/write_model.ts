import {
  appendFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import {join} from 'node:path';
import type {io} from '@tensorflow/tfjs-core';

export const MODEL_FILE = 'model.json';

/** Browsers cache files up to about this size. */
const SHARD_BYTES = 4 * 2 ** 20;
const SHARD_NAME = /^group1-shard\d+of\d+\.bin$/;

export interface ModelToWrite {
  /** model.json, less its manifest. */
  description: object;
  specs: io.WeightsManifestEntry[];
  /** The weights' bytes, in order. They are asked for one part at a time. */
  parts: Iterable<Uint8Array>;
  bytes: number;
}

export function shardNames(bytes: number): string[] {
  const count = Math.max(1, Math.ceil(bytes / SHARD_BYTES));
  return Array.from({length: count}, (_, i) => `group1-shard${i + 1}of${count}.bin`);
}

function writeShards(directory: string, names: string[], parts: Iterable<Uint8Array>): void {
  writeFileSync(join(directory, names[0]), '');
  let written = 0;
  for (const part of parts) {
    for (let at = 0; at < part.length;) {
      const piece = part.subarray(at, at + SHARD_BYTES - (written % SHARD_BYTES));
      appendFileSync(join(directory, names[Math.floor(written / SHARD_BYTES)]), piece);
      at += piece.length;
      written += piece.length;
    }
  }
}

/** The shards of the model that is about to be replaced. No other file is ever removed. */
function oldShards(modelPath: string): string[] {
  try {
    const {weightsManifest} = JSON.parse(readFileSync(modelPath, 'utf8')) as io.ModelJSON;
    return weightsManifest.flatMap(({paths}) => paths).filter(path => SHARD_NAME.test(path));
  } catch {
    return [];
  }
}

/** Writes everything aside first and then moves it in, so a failure leaves the directory as it was. */
export function writeModel(
  directory: string,
  {description, specs, parts, bytes}: ModelToWrite,
  modelFile = MODEL_FILE,
): {shards: number; totalBytes: number} {
  const paths = shardNames(bytes);
  const json = Buffer.from(JSON.stringify({...description, weightsManifest: [{paths, weights: specs}]}));
  const created = mkdirSync(directory, {recursive: true});
  const staging = mkdtempSync(join(directory, '.partial-'));
  try {
    writeShards(staging, paths, parts);
    writeFileSync(join(staging, modelFile), json);
    const stale = oldShards(join(directory, modelFile)).filter(path => !paths.includes(path));
    for (const name of [...paths, modelFile]) renameSync(join(staging, name), join(directory, name));
    for (const name of stale) rmSync(join(directory, name), {force: true});
  } finally {
    rmSync(created && !existsSync(join(directory, modelFile)) ? created : staging, {recursive: true, force: true});
  }
  return {shards: paths.length, totalBytes: bytes + json.length};
}
