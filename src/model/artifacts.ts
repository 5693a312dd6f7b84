// From tfjs's saved form to a Graph, and back.
import {type GraphModel, loadGraphModelSync} from '@tensorflow/tfjs-converter';
import {io, type Tensor} from '@tensorflow/tfjs-core';
import {fail} from '../../kernels/shared/checks.js';
import {sizeOf} from '../../kernels/shared/kernel_spec.js';
import {checkGraph} from './check_graph.js';
import {Graph} from './graph.js';
import {type JsonNode, nodeNameOf, refOf, sizesOfJson} from './node.js';
import type {Weight, WeightSpec} from './weights.js';

export type Signature = Partial<Record<'inputs' | 'outputs', Record<string, {name?: string; dtype?: string}>>>;

/** All of a saved model but its nodes and weights. */
export type Description = Omit<io.ModelArtifacts, 'weightSpecs' | 'weightData' | 'modelTopology'> & {
  modelTopology: object;
};

export interface Model {
  graph: Graph;
  description: Description;
}

const WIDTHS: Record<string, number> = {uint8: 1, bool: 1, uint16: 2, float16: 2, float32: 4, int32: 4, complex64: 8};

function byteLengthOf({shape, dtype, quantization}: WeightSpec, data: DataView, start: number): number {
  if (dtype !== 'string') return sizeOf(shape) * WIDTHS[quantization?.dtype ?? dtype];
  let end = start;
  for (let i = 0; i < sizeOf(shape); i++) end += 4 + data.getUint32(end, true);
  return end - start;
}

function* weightsOf({weightSpecs = [], weightData = []}: io.ModelArtifacts): Generator<[string, Weight]> {
  const buffer = Array.isArray(weightData) ? io.concatenateArrayBuffers(weightData) : weightData;
  const data = new DataView(buffer);
  let at = 0;
  for (const {name, ...spec} of weightSpecs) {
    const bytes = new Uint8Array(buffer, at, byteLengthOf(spec, data, at));
    at += bytes.length;
    yield [name, {spec, bytes: bytes.length, read: () => bytes}];
  }
}

function addNode(graph: Graph, {name, op, input = [], attr = {}}: JsonNode): void {
  const refs = input.filter(ref => !ref.startsWith('^')).map(ref => ref.replace(/^([^:]*):0$/, '$1'));
  const controls = input.filter(ref => ref.startsWith('^')).map(ref => ref.slice(1));
  graph.insert(name, op, refs, attr, controls);
  const shapes = op === 'Placeholder' ? [attr.shape?.shape] : (attr._output_shapes?.list?.shape ?? []);
  shapes.map(sizesOfJson).forEach((sizes, index) => sizes && graph.shapes.set(refOf(name, index), sizes));
}

/** tfjs prefers the signature in the metadata. */
export function signatureOf({signature, userDefinedMetadata}: Description): Signature {
  return (userDefinedMetadata?.signature ?? signature ?? {}) as Signature;
}

function fromArtifacts(artifacts: io.ModelArtifacts): Model {
  const {node: nodes, ...modelTopology} = artifacts.modelTopology as {node: JsonNode[]};
  const rest = {...artifacts, modelTopology, weightSpecs: undefined, weightData: undefined};
  const description = JSON.parse(JSON.stringify(rest)) as Description;
  const graph = new Graph();
  for (const node of nodes) addNode(graph, node);
  for (const [name, weight] of weightsOf(artifacts)) graph.weights.set(name, weight);

  // Callers often ask by name for a node that nothing reads. An initializer shares the model's constants.
  const {inputs, outputs} = signatureOf(description);
  const named = [...Object.values({...inputs}), ...Object.values({...outputs})].map(({name = ''}) => nodeNameOf(name));
  const shared = (description.modelInitializer as {node?: JsonNode[]} | undefined)?.node?.map(({name}) => name) ?? [];
  const unread = nodes.filter(({name}) => graph.readersOf(name).length === 0).map(({name}) => name);
  for (const name of [...named, ...shared, ...unread]) if (graph.nodes.has(name)) graph.outputs.add(name);
  return {graph, description};
}

/** A copy of a loaded model's graph. `op` starts the error. */
export async function fromGraphModel(op: string, model: GraphModel): Promise<Model> {
  if (typeof model?.executeAsync !== 'function' || typeof model.save !== 'function')
    fail(op, 'model must be a GraphModel, from tf.loadGraphModel. For a LayersModel, use quantizeModel');
  let artifacts: io.ModelArtifacts = {};
  await model.save({
    save: async given => {
      artifacts = given;
      return {modelArtifactsInfo: {dateSaved: new Date(), modelTopologyType: 'JSON'}};
    },
  });
  if (!artifacts.weightData) {
    // A model that was streamed keeps no bytes, only tensors.
    const tensors = Object.entries(model.weights).map(([name, [tensor]]) => ({name, tensor: tensor as Tensor}));
    const {specs, data} = await io.encodeWeights(tensors);
    artifacts = {...artifacts, weightSpecs: specs, weightData: data};
  }
  const copy = fromArtifacts(artifacts);
  checkGraph(op, copy.graph);
  return copy;
}

/** What is saved: model.json less its manifest, and the weights' bytes, which are made one part at a time. */
export interface SavedForm {
  description: Description;
  specs: io.WeightsManifestEntry[];
  parts: Iterable<Uint8Array>;
  bytes: number;
}

function* partsOf(weights: Iterable<Weight>): Generator<Uint8Array> {
  for (const weight of weights) yield* weight.readParts?.() ?? [weight.read()];
}

export function savedFormOf({graph, description}: Model): SavedForm {
  const node = [...graph.nodes.values()].map(each => each.toJSON());
  return {
    description: {...description, modelTopology: {node, ...description.modelTopology}},
    specs: [...graph.weights].map(([name, {spec}]) => ({name, ...spec})),
    parts: partsOf(graph.weights.values()),
    bytes: [...graph.weights.values()].reduce((sum, {bytes}) => sum + bytes, 0),
  };
}

export function toArtifacts(model: Model): io.ModelArtifacts {
  const {description, specs, parts, bytes} = savedFormOf(model);
  const data = new Uint8Array(bytes);
  let at = 0;
  for (const part of parts) {
    data.set(part, at);
    at += part.length;
  }
  return {...description, weightSpecs: specs, weightData: data.buffer};
}

export function toGraphModel(model: Model): GraphModel {
  return loadGraphModelSync(toArtifacts(model)) as GraphModel;
}
