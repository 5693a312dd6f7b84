import {existsSync, readdirSync, statSync} from 'node:fs';
import {dirname, join} from 'node:path';
import {Checkpoint} from './checkpoint.js';
import {quoted, refuse} from '../../errors.js';
import {
  attributeOf,
  decode,
  type Entry,
  type Graph,
  type MetaGraph,
  type OpDefinition,
  type TensorInfo,
} from './schema.js';
import {readSourceFile, type SourceFile} from './source_file.js';

export interface Selection {
  signature?: string;
  tags?: string[];
  /** For a frozen graph, which has no signature. */
  outputs?: string[];
  keepState?: boolean;
}

export interface Endpoint extends TensorInfo {
  key: string;
}

/** The graph to convert, with what goes in and what comes out. */
export interface SourceModel extends Record<'inputs' | 'outputs', Endpoint[]> {
  /** For the report. */
  title: string;
  bytes: number;
  graph: Graph;
  /** Whether its inputs and outputs are in the order of their names. */
  isSorted?: boolean;
  opDefinitions: OpDefinition[];
  variables?: {checkpoint: Checkpoint; restoreOp: string};
}

function parse<Name extends 'SavedModel' | 'Graph'>(
  name: Name,
  {path, bytes}: SourceFile,
): ReturnType<typeof decode<Name>> {
  try {
    return decode(name, bytes);
  } catch (error) {
    const cause = error instanceof RangeError ? 'is truncated, or is not' : 'is damaged, or is not';
    return refuse(`${path} ${cause} a TensorFlow ${name === 'Graph' ? 'graph' : name}`);
  }
}

function listed(names: string[]): string {
  return names.map(quoted).join(', ') || 'none';
}

function pickMetaGraph(metaGraphs: MetaGraph[], tags?: string[]): MetaGraph {
  const spell = (each: string[] = []): string => [...new Set(each)].sort().join(',');
  if (!tags && metaGraphs.length === 1) return metaGraphs[0];
  const wanted = spell(tags ?? ['serve']);
  const found = metaGraphs.find(({info}) => spell(info?.tags) === wanted);
  return (
    found ??
    refuse(
      `no graph has the tags ${quoted(wanted)}. Pass --tags with one of: ${listed(metaGraphs.map(({info}) => spell(info?.tags)))}`,
    )
  );
}

/** In the order of their names, which is the order that `predict` takes and gives them in. */
function endpoints(entries: Entry<TensorInfo>[]): Endpoint[] {
  return [...entries]
    .sort((a, b) => (a.key < b.key ? -1 : 1))
    .map(({key, value}) => {
      if (!value?.name)
        refuse(`the signature's ${quoted(key)} is a sparse or ragged tensor, which tfjs cannot take or give`);
      return {key, name: value.name, dtype: value.dtype, shape: value.shape};
    });
}

function savedModel(file: SourceFile, {signature, tags, outputs}: Selection): SourceModel {
  if (outputs) refuse('--outputs is for a frozen graph or a .tflite file. For a SavedModel, pass --signature');
  const {metaGraphs} = parse('SavedModel', file);
  if (metaGraphs.length === 0) refuse(`${file.path} is truncated, or is not a SavedModel: it holds no graph`);
  const {graph, info, saver, signatures} = pickMetaGraph(metaGraphs, tags);
  const names = signatures.map(({key}) => key).filter(key => !key.startsWith('__saved_model_'));
  if (!graph || names.length === 0)
    refuse(`${file.path} has no signature. Save it with model.export(), or pass signatures= to tf.saved_model.save`);
  const name = signature ?? (names.length === 1 ? names[0] : 'serving_default');
  const chosen =
    (names.includes(name) && signatures.find(({key}) => key === name)?.value) ||
    refuse(`there is no signature ${quoted(name)}. Pass --signature with one of: ${listed(names.sort())}`);

  const directory = join(dirname(file.path), 'variables');
  const variableFiles = existsSync(directory) ? readdirSync(directory).map(each => join(directory, each)) : [];
  return {
    title: `SavedModel, signature ${quoted(name)}`,
    bytes: variableFiles.reduce((sum, path) => sum + statSync(path).size, file.bytes.length),
    graph,
    isSorted: true,
    inputs: endpoints(chosen.inputs),
    outputs: endpoints(chosen.outputs),
    opDefinitions: info?.ops?.ops ?? [],
    variables: {checkpoint: new Checkpoint(join(directory, 'variables')), restoreOp: saver?.restoreOp ?? ''},
  };
}

/** Ends of the graph that give no result. */
const NO_RESULT = /^(NoOp|Const|Placeholder|Assert|Assign|SaveV2)/;

export function frozenGraph(file: SourceFile, {signature, tags, outputs}: Selection): SourceModel {
  if (signature || tags) refuse('a frozen graph has no signature or tags. Pass --outputs to choose its outputs');
  const graph = parse('Graph', file);
  if (graph.nodes.length === 0 || graph.nodes.some(({name, op}) => !name || !op))
    refuse(`${file.path} is not a TensorFlow graph`);
  const read = new Set(
    graph.nodes.flatMap(({inputs}) => inputs.filter(input => !input.startsWith('^')).map(input => input.split(':')[0])),
  );
  const ends =
    outputs ?? graph.nodes.filter(({name, op}) => !read.has(name) && !NO_RESULT.test(op)).map(({name}) => name);
  const inputs = graph.nodes.filter(({op}) => op === 'Placeholder');
  return {
    title: 'frozen graph',
    bytes: file.bytes.length,
    graph,
    inputs: inputs.map(node => ({
      key: node.name,
      name: node.name,
      dtype: attributeOf(node, 'dtype')?.type ?? 0,
      shape: attributeOf(node, 'shape')?.shape ?? null,
    })),
    outputs: ends.map(name => ({key: name.replace(/:0$/, ''), name, dtype: 0, shape: null})),
    opDefinitions: [],
  };
}

export function readSourceModel(path: string, selection: Selection): SourceModel {
  const file = readSourceFile(path);
  const model = file.isSavedModel ? savedModel(file, selection) : frozenGraph(file, selection);
  if (model.outputs.length === 0)
    refuse(`${file.path} has no outputs${file.isSavedModel ? '' : '. It may be truncated; otherwise pass --outputs'}`);
  return model;
}
