// tfjs meets these faults with a TypeError that names nothing.
import type {io} from '@tensorflow/tfjs-core';
import {show} from '../../kernels/shared/checks.js';

interface GraphNode {
  name?: string;
  input?: string[];
}

interface Topology {
  node?: (GraphNode | null)[];
}

type Signature = Partial<Record<'inputs' | 'outputs', Record<string, {name?: string} | null>>>;

function isListOf<T>(list: unknown, fits: (item: T) => boolean): boolean {
  return Array.isArray(list) && list.every(fits);
}

function isText(value: unknown): boolean {
  return typeof value === 'string';
}

function isWeight(weight?: io.WeightsManifestEntry): boolean {
  return isText(weight?.name) && isListOf(weight?.shape, (size: number) => Number.isInteger(size) && size >= 0);
}

function isGroup(group?: io.WeightsManifestConfig[number]): boolean {
  return isListOf(group?.paths, isText) && isListOf(group?.weights, isWeight);
}

function isNode(node: GraphNode | null): boolean {
  return isText(node?.name) && isListOf(node?.input ?? [], isText);
}

/** A reference may be `^node`, `node:index` or `node:output:index`. */
function nodeOf(reference: string): string {
  return reference.replace(/^\^/, '').split(':')[0];
}

function graphFault({node}: Topology, signature?: Signature): string | undefined {
  if (node === undefined) return undefined;
  if (!isListOf(node, isNode)) return 'each node needs a name, and a list of names as its input';
  const nodes = node as GraphNode[];
  const names = new Set(nodes.map(({name}) => name));
  for (const {name, input} of nodes) {
    const missing = input?.find(reference => !names.has(nodeOf(reference)));
    if (missing !== undefined) return `the node ${show(name)} reads ${show(missing)}, and there is no such node`;
  }
  // The stock converter keeps inputs in the signature whose nodes it has pruned.
  const lost = Object.values(signature?.outputs ?? {}).find(end => end?.name && !names.has(nodeOf(String(end.name))));
  return lost ? `the signature gives ${show(lost.name)}, and there is no such node` : undefined;
}

/** What is wrong with a model.json, if anything is. */
export function modelFault(json: io.ModelJSON): string | undefined {
  if (json.weightsManifest != null && !isListOf(json.weightsManifest, isGroup))
    return 'its weightsManifest must list groups of paths and weights, each weight with a name and a shape';
  return (
    graphFault(json.modelTopology as Topology, json.signature as Signature) ??
    graphFault((json.modelInitializer ?? {}) as Topology)
  );
}
