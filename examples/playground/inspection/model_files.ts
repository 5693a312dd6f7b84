import * as tf from '@tensorflow/tfjs';

export const MAX_MEGABYTES = 200;

export interface GraphNode {
  name: string;
  op: string;
  input?: string[];
}

export interface ModelFiles {
  /** The name of the model's JSON file. */
  name: string;
  /** Those of the graph and of its functions. */
  nodes: GraphNode[];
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

function namesOf(files: File[]): string {
  return files.map(({name}) => name).join(', ');
}

function checkSize(files: File[]): void {
  const megabytes = Math.ceil(files.reduce((sum, {size}) => sum + size, 0) / 1e6);
  if (megabytes <= MAX_MEGABYTES) return;
  const largest = files.reduce((a, b) => (b.size > a.size ? b : a));
  throw new Error(
    `The files hold ${megabytes} MB and the limit is ${MAX_MEGABYTES} MB. The largest is ${largest.name}.`,
  );
}

function findJson(files: File[]): File {
  const found = files.filter(({name}) => /\.json$/i.test(name));
  if (found.length === 1) return found[0];
  if (found.length > 1) throw new Error(`Choose one JSON file, not ${found.length}: ${namesOf(found)}.`);
  throw new Error(`There is no model.json among ${namesOf(files)}. Choose it together with its shards.`);
}

async function bytesOf(file: File): Promise<ArrayBuffer> {
  return file.arrayBuffer().catch(() => {
    throw new Error(`${file.name} could not be read. It may be a folder, or have changed since it was chosen.`);
  });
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

function nodesOf(name: string, json: Partial<tf.io.ModelJSON> | null): GraphNode[] {
  const topology: Topology = Object(json?.modelTopology);
  if (json?.format === 'layers-model' || 'class_name' in topology || 'model_config' in topology)
    throw new Error(
      `${name} is a layers model, and this page runs graph models. Export it with toInt8Model or convert it.`,
    );
  const {node: nodes, library} = topology;
  if (
    !Array.isArray(nodes) ||
    nodes.length === 0 ||
    !nodes.every(node => typeof node?.name === 'string' && typeof node.op === 'string')
  )
    throw new Error(`${name} is not a graph model: modelTopology.node must list nodes, each with a name and an op.`);
  return [...nodes, ...(library?.function ?? []).flatMap(({nodeDef = []}) => nodeDef)];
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
      `${name} needs ${missing.join(', ')}, missing from your files (${namesOf(files)}). Choose them all together.`,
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

/** Reads a graph model's JSON file and shards, in any order. An error names the file at fault. */
export async function readModelFiles(files: File[]): Promise<ModelFiles> {
  checkSize(files);
  const file = findJson(files);
  const json = await parseJson(file);
  const nodes = nodesOf(file.name, json);
  const manifest = json?.weightsManifest ?? [];
  const weightData = await Promise.all(findShards(file.name, manifest, files).map(bytesOf));
  const weightSpecs = manifest.flatMap(({weights}) => weights);
  checkLinks(file.name, (json!.modelTopology as Topology).node!, weightSpecs);
  return {name: file.name, nodes, artifacts: {...json, weightSpecs, weightData}};
}
