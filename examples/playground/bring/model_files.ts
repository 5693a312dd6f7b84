import * as tf from '@tensorflow/tfjs';
import {bytesOf, checkSize, isMainFile, namesOf} from './files.js';

export interface GraphNode {
  name: string;
  op: string;
  input?: string[];
}

export interface ModelFiles {
  isLayers: boolean;
  shards: File[];
  artifacts: tf.io.ModelArtifacts;
}

interface Topology {
  node?: GraphNode[];
  library?: {function?: {nodeDef?: GraphNode[]}[]};
}

type WeightGroup = tf.io.WeightsManifestConfig[number];

const VALUE_BYTES: Record<string, number> = {
  float32: 4,
  int32: 4,
  complex64: 8,
  float16: 2,
  uint16: 2,
  uint8: 1,
  bool: 1,
};

export function findMainFile(files: File[]): File {
  checkSize(files);
  const candidates = files.filter(isMainFile);
  // A model's folder may also hold its labels or other metadata.
  const named = candidates.filter(({name}) => /^model\.json$|\.tflite$/i.test(name));
  const found = named.length === 1 ? named : candidates;
  if (found.length === 1) return found[0];
  if (found.length > 1) throw new Error(`Choose one model, not ${found.length}: ${namesOf(found)}.`);
  const advice = files.some(({name}) => /\.(pb|h5|keras)$/i.test(name))
    ? "Convert a SavedModel first, with 'tfjs-quant-ops convert'."
    : 'Add it to your files.';
  throw new Error(`There is no model.json or .tflite among ${namesOf(files)}. ${advice}`);
}

/** JSON starts with an ASCII character, so UTF-16 shows in its first two bytes, with a byte-order mark or without. */
function encodingOf([first, second]: Uint8Array): string {
  if (first === 0xfe || first === 0) return 'utf-16be';
  return first === 0xff || second === 0 ? 'utf-16le' : 'utf-8';
}

async function parseJson(file: File): Promise<Partial<tf.io.ModelJSON> | null> {
  const bytes = new Uint8Array(await bytesOf(file));
  try {
    return JSON.parse(new TextDecoder(encodingOf(bytes), {fatal: true}).decode(bytes));
  } catch (error) {
    if (error instanceof SyntaxError)
      throw new Error(`${file.name} is cut short or is not JSON: ${error.message}.`, {cause: error});
    throw new Error(`${file.name} is not UTF-8 or UTF-16 text. Save it as UTF-8.`, {cause: error});
  }
}

/** Those of the graph and of its functions. */
export function nodesOf({node = [], library}: Topology): GraphNode[] {
  return [...node, ...(library?.function ?? []).flatMap(({nodeDef = []}) => nodeDef)];
}

function checkNodes(name: string, nodes: unknown): void {
  const isNode = (node?: GraphNode): boolean => typeof node?.name === 'string' && typeof node.op === 'string';
  if (!Array.isArray(nodes) || nodes.length === 0 || !nodes.every(isNode))
    throw new Error(`${name} is no tfjs model: its modelTopology must hold layers, or nodes with a name and an op.`);
}

function isWeightGroup(group?: WeightGroup): boolean {
  return (
    Array.isArray(group?.paths) &&
    group.paths.every(path => typeof path === 'string') &&
    Array.isArray(group.weights) &&
    group.weights.every(weight => Array.isArray(weight?.shape) && weight.shape.every(Number.isInteger))
  );
}

/** tfjs joins all shards before it reads them, so it cannot tell which one is wrong, and may not notice. */
function checkLength(name: string, {weights}: WeightGroup, shards: File[]): void {
  const expected = weights.reduce(
    (sum, {shape, dtype, quantization}) =>
      sum + tf.util.sizeFromShape(shape) * VALUE_BYTES[quantization?.dtype ?? dtype],
    0,
  );
  const found = shards.reduce((sum, {size}) => sum + size, 0);
  // Strings have no fixed size, which makes the sum NaN.
  if (Number.isNaN(expected) || found === expected) return;
  const sizes = shards.map(shard => `${shard.name} has ${shard.size}`).join(', ') || 'it lists no shard';
  const cause = found < expected ? 'A shard is cut short or belongs' : 'A shard is too long, so it belongs';
  throw new Error(`${name} expects ${expected} bytes of weights, but ${sizes}. ${cause} to another model.`);
}

function findShards(name: string, manifest: WeightGroup[], files: File[]): File[] {
  if (!Array.isArray(manifest) || !manifest.every(isWeightGroup))
    throw new Error(`${name} has a broken weightsManifest: it must list paths, and weights with shapes of integers.`);
  const shardAt = (path: string): File | undefined => files.find(file => file.name === path.split(/[\\/]/).pop());
  const missing = manifest.flatMap(({paths}) => paths).filter(path => !shardAt(path));
  if (missing.length > 0)
    throw new Error(
      `${name} needs ${missing.join(', ')}, missing from your files (${namesOf(files)}). Add what is missing.`,
    );
  return manifest.flatMap(group => {
    const shards = group.paths.map(path => shardAt(path)!);
    checkLength(name, group, shards);
    return shards;
  });
}

/** tfjs meets a broken link as a TypeError that names nothing. */
function checkLinks(name: string, nodes: GraphNode[], weights: tf.io.WeightsManifestEntry[]): void {
  const nodeNames = new Set(nodes.map(node => node.name));
  const weightNames = new Set(weights.map(weight => weight.name));
  for (const node of nodes) {
    const where = `In ${name}, node '${node.name}'`;
    const absent = [node.input ?? []].flat().find(input => !nodeNames.has(String(input).replace(/^\^|:.*/g, '')));
    if (absent !== undefined) throw new Error(`${where} reads '${absent}', and no node has that name.`);
    if (node.op === 'Const' && !weightNames.has(node.name))
      throw new Error(`${where} has no weight in the weightsManifest.`);
    if (node.op !== 'Const' && weightNames.has(node.name))
      throw new Error(`${where} has a weight, so its op must be 'Const', not '${node.op}'.`);
  }
}

/** Reads a model's JSON file and shards, in any order. An error names the file at fault. */
export async function readModelFiles(files: File[]): Promise<ModelFiles> {
  const file = findMainFile(files);
  const json = await parseJson(file);
  const topology: Topology = Object(json?.modelTopology);
  const isLayers = 'class_name' in topology || 'model_config' in topology;
  if (!isLayers) checkNodes(file.name, topology.node);
  const manifest = json?.weightsManifest ?? [];
  const shards = findShards(file.name, manifest, files);
  const weightSpecs = manifest.flatMap(({weights}) => weights);
  if (!isLayers) checkLinks(file.name, topology.node!, weightSpecs);
  const weightData = tf.io.concatenateArrayBuffers(await Promise.all(shards.map(bytesOf)));
  return {
    isLayers,
    shards,
    artifacts: {...json, weightsManifest: undefined, weightSpecs, weightData} as tf.io.ModelArtifacts,
  };
}
