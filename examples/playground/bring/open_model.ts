// Any model that the page takes, as a graph model with its description.
import * as tf from '@tensorflow/tfjs';
import {GRAPH_OPS, optimizeGraphModel} from 'tfjs-quant-ops';
import {loadTFLiteModel} from 'tfjs-quant-ops/tflite';
import {toFloatGraphModel} from '../../float_graph.js';
import {saveToMemory} from '../../saving.js';
import {bytesOf, messageOf} from './files.js';
import type {Description, OpUse, Port} from './messages.js';
import {pixelRangeOf} from './metadata.js';
import {findMainFile, type GraphNode, nodesOf, readModelFiles} from './model_files.js';

interface LayerJson {
  class_name?: string;
  config?: {layers?: LayerJson[]; layer?: LayerJson} | LayerJson[];
}

/** tfjs publishes no list of its ops. A node that has no inputs fails, and the error tells whether its op is known. */
function isSupplied(op: string): boolean {
  const modelTopology = {node: [{name: 'probe', op, attr: {}}], versions: {producer: 1}};
  const probe = tf.loadGraphModelSync({modelTopology, weightSpecs: [], weightData: new ArrayBuffer(0)});
  try {
    tf.tidy(() => void probe.execute({}, 'probe'));
    return true;
  } catch (error) {
    return !/^(Unknown op|Custom op)/.test(messageOf(error));
  }
}

/** The model fills in its own lookup tables. */
function inputsOf(model: tf.GraphModel): Port[] {
  const {inputs, inputNodes, modelSignature} = model;
  const declared = (modelSignature as {inputs?: Record<string, {resourceId?: number}>} | undefined)?.inputs ?? {};
  return inputs
    .map(({dtype, shape}, i) => ({
      name: inputNodes[i],
      dtype,
      shape: shape ?? undefined,
      range: pixelRangeOf(model, inputNodes[i]),
    }))
    .filter(({name}) => declared[name]?.resourceId === undefined);
}

function countOps(nodes: GraphNode[]): OpUse[] {
  const counts = new Map<string, number>();
  for (const {op} of nodes) counts.set(op, (counts.get(op) ?? 0) + 1);
  const supplierOf = (op: string): OpUse['supplier'] =>
    GRAPH_OPS.includes(op) ? 'plugin' : isSupplied(op) ? 'tfjs' : 'nobody';
  return [...counts]
    .map(([op, count]) => ({op, count, supplier: supplierOf(op)}))
    .sort((a, b) => a.supplier.localeCompare(b.supplier) || a.op.localeCompare(b.op));
}

function classesIn(layer: LayerJson | undefined): string[] {
  if (typeof layer?.class_name !== 'string') return [];
  const {config} = layer;
  const inner = Array.isArray(config) ? config : [config?.layers ?? [], config?.layer].flat();
  return [layer.class_name, ...inner.flatMap(classesIn)];
}

/** As it would be deployed: a graph, with batch normalization folded and activations fused. */
async function openLayersModel(artifacts: tf.io.ModelArtifacts): Promise<tf.GraphModel> {
  const topology = artifacts.modelTopology as LayerJson & {model_config?: LayerJson};
  const {classNameMap} = tf.serialization.SerializationMap.getMap();
  const unknown = new Set(
    classesIn(topology.model_config ?? topology).filter(name => !Object.hasOwn(classNameMap, name)),
  );
  if (unknown.size > 0) throw new Error(`TensorFlow.js has no layer of these classes: ${[...unknown].join(', ')}`);
  const layers = await tf.loadLayersModel(tf.io.fromMemory({...artifacts, trainingConfig: undefined}));
  const graph = await toFloatGraphModel(layers).finally(() => layers.dispose());
  return optimizeGraphModel(graph).finally(() => graph.dispose());
}

async function load(files: File[], main: File): Promise<[tf.GraphModel, Description['kind'], File[]]> {
  const blaming = (error: unknown): never => {
    throw new Error(`${main.name} cannot be used. ${messageOf(error).replace(/^\w+Model: /, '')}`, {cause: error});
  };
  if (/\.tflite$/i.test(main.name))
    return [await loadTFLiteModel(await bytesOf(main)).catch(blaming), 'TensorFlow Lite model', [main]];
  const {artifacts, isLayers, shards} = await readModelFiles(files);
  const model = await (isLayers ? openLayersModel(artifacts) : tf.loadGraphModel(tf.io.fromMemory(artifacts))).catch(
    blaming,
  );
  return [model, isLayers ? 'layers model' : 'graph model', [main, ...shards]];
}

export interface OpenModel {
  model: tf.GraphModel;
  saved: tf.io.ModelArtifacts;
  description: Description;
}

export async function openModel(files: File[]): Promise<OpenModel> {
  const main = findMainFile(files);
  const [model, kind, used] = await load(files, main);
  const saved = await saveToMemory(model);
  const description: Description = {
    name: main.name,
    kind,
    bytes: used.reduce((sum, {size}) => sum + size, 0),
    inputs: inputsOf(model),
    outputs: model.outputNodes.map((name, i) => ({...model.outputs[i], name})),
    ops: countOps(nodesOf(saved.modelTopology as object)),
  };
  return {model, saved, description};
}
