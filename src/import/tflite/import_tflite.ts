import type {Model} from '../../model/artifacts.js';
import {Graph} from '../../model/graph.js';
import {jsonOfSizes} from '../../model/node.js';
import {dropIdentities} from '../../model/passes/drop_identities.js';
import {findResizes} from '../../model/passes/find_resizes.js';
import {lowerHybrids} from '../../model/passes/lower_products.js';
import {mendStockOps} from '../../model/passes/mend_stock_ops.js';
import {resolveSizes} from '../../model/passes/resolve_sizes.js';
import {sliceSplits} from '../../model/passes/slice_splits.js';
import {lower} from '../../model/pipeline.js';
import {Caveats} from '../caveats.js';
import {dtypeNumber, jsonDtype} from '../dtypes.js';
import {hasComplexValues, splitSpectra} from '../split_spectra.js';
import {ConversionError, printable} from '../../errors.js';
import {closeControlFlow} from '../loops/close.js';
import {GIVES_STORED} from './control_ops.js';
import {type LiteModel, type LiteOperator, readLiteModel} from './file.js';
import type {LiteTensor} from './tensors.js';
import {asKernelSees} from './on_levels.js';
import {type Described, readMetadata} from './metadata.js';
import {cutAt} from './needed.js';
import {lastGoodTensors, type Problem, problemOf, refuseAll} from './refusal.js';
import {Variables, variableNames} from './variables.js';
import {type Context, OpUse, Unsupported} from './op_use.js';
import {TRANSLATIONS} from './ops.js';
import {damaged} from './table.js';
import {storedTypeOf, Values} from './values.js';

/** An integer input or output: its value `q` stands for `(q - zeroPoint) * scale`. */
export interface TFLiteQuantization {
  type: 'int8' | 'uint8' | 'int16';
  scale: number;
  zeroPoint: number;
}

export interface ImportedLite extends Model {
  source: LiteModel;
  caveats: Caveats;
}

export interface LiteSelection {
  signature?: string;
  outputs?: string[];
  keepState?: boolean;
}

function translate(operator: LiteOperator, context: Context): void {
  const {graph, values} = context;
  const {name, inputs, outputs} = operator;
  if (outputs.length === 0 && name !== 'ASSIGN_VARIABLE') damaged(`an op ${name} has no result`);
  graph.origin = outputs[0]?.name || name;
  const constant = name === 'DEQUANTIZE' && values.constantOf(inputs[0]);
  if (constant) return values.alias(outputs[0], constant);
  const use = new OpUse(asKernelSees(operator, context), context);
  const results = [TRANSLATIONS.get(name)!(use)].flat();
  if (results.length !== outputs.length) use.malformed(`has ${outputs.length} results`);
  outputs.forEach((tensor, i) => {
    const isLevels = tensor.quantization && !use.operator.outputs[i].quantization;
    if (GIVES_STORED.test(name)) values.keep(tensor, results[i]);
    else if (isLevels) values.setLevels(tensor, results[i]);
    else values.set(tensor, results[i]);
  });
}

/** The ends under keys that differ. tfjs keeps them in plain objects, and a file need not name its tensors apart. */
function withOwnKeys(ends: LiteModel['inputs']): LiteModel['inputs'] {
  const keys = new Set<string>();
  return ends.map(([given, tensor]) => {
    let key = given === '' || given in {} ? `${given}_tensor` : given;
    while (keys.has(key)) key = `${key}_${keys.size}`;
    keys.add(key);
    return [key, tensor];
  });
}

/** By key, what `describe` knows of each end. */
function byKey<T>(
  ends: LiteModel['inputs'],
  describe: (tensor: LiteTensor, i: number) => T | undefined,
): Record<string, T> {
  return Object.fromEntries(ends.map(([key, tensor], i) => [key, describe(tensor, i)]).filter(([, known]) => known));
}

function entriesOf(ends: LiteModel['inputs'], names: string[]): object {
  return byKey(ends, (tensor, i) => ({
    name: `${names[i]}:0`,
    dtype: jsonDtype(dtypeNumber(storedTypeOf(tensor))),
    tensorShape: jsonOfSizes(tensor.shape),
  }));
}

function scalesOf({type, quantization}: LiteTensor): TFLiteQuantization | undefined {
  return quantization && {type: type as 'int8', scale: quantization.scales[0], zeroPoint: quantization.zeroPoints[0]};
}

/** A model runs as well without its labels, so a fault in them is only a warning. */
function metadataOf(source: LiteModel, file: Uint8Array, caveats: Caveats): Record<string, object> {
  const {inputs, outputs} = source;
  const found: Described = {labels: new Map(), normalization: new Map()};
  try {
    readMetadata(source, file, found);
  } catch (error) {
    caveats.add(`the metadata cannot be read whole: ${printable((error as Error).message)}`);
  }
  return {
    quantization: {inputs: byKey(inputs, scalesOf), outputs: byKey(outputs, scalesOf)},
    ...(found.labels.size > 0 && {labels: byKey(outputs, tensor => found.labels.get(tensor))}),
    ...(found.normalization.size > 0 && {normalization: byKey(inputs, tensor => found.normalization.get(tensor))}),
  };
}

function featuresOf(tensors: (LiteTensor | undefined)[], mayKeepState = false): Problem[] {
  const features = tensors.flatMap(
    tensor => tensor?.feature ?? (tensor?.isVariable && !mayKeepState ? 'variables' : []),
  );
  return features.map(feature => ['features', feature]);
}

/** Gives what stops the op from being converted. */
function tryToTranslate(operator: LiteOperator, context: Context): Problem[] {
  const {name, inputs, outputs} = operator;
  const problems = featuresOf(inputs, name === 'UNIDIRECTIONAL_SEQUENCE_LSTM');
  if (!TRANSLATIONS.has(name)) problems.push(problemOf(name));
  try {
    if (problems.length === 0) translate(operator, context);
  } catch (error) {
    if (!(error instanceof Unsupported)) throw error;
    problems.push(['forms', `${name} ${error.message}`]);
  }
  // Stand-ins let the rest be read, so that one error lists all.
  if (problems.length > 0) for (const tensor of outputs) context.values.addInput('missing', tensor);
  return [...problems, ...featuresOf(outputs)];
}

/** Gives the names of the graph's inputs and outputs. */
function translateModel(source: LiteModel, graph: Graph, keepsState: boolean): [Context, string[][]] {
  const values = new Values(graph, source.bytes);
  const problems = featuresOf([...source.inputs, ...source.outputs].map(([, tensor]) => tensor));
  const failed = new Set<LiteOperator>();
  const names = variableNames(source.operators);
  const assignments = source.operators.filter(({name, isInitial}) => name === 'ASSIGN_VARIABLE' && !isInitial);
  const context: Context = {
    ...{graph, values, caveats: new Caveats(), hybrids: new Set(), reshapedKernels: new Map(), keepsState},
    variables: new Variables(graph),
    variableNames: names,
    changing: new Set(assignments.map(({inputs}) => names.get(inputs[0]))),
    translateAll(operators) {
      const {origin} = graph;
      for (const operator of operators) {
        const before = problems.length;
        const own = tryToTranslate(operator, context);
        if (problems.push(...own) > before) failed.add(operator);
      }
      graph.origin = origin;
    },
  };

  const inputs = source.inputs.map(([key, tensor]) => {
    graph.origin = key;
    return values.addInput(key, tensor);
  });
  context.translateAll(source.operators);
  if (problems.length > 0) refuseAll(problems, lastGoodTensors(source, failed));
  const results = context.variables.keepBefore(source.outputs.map(([, tensor]) => values.stored(tensor)));
  const outputs = source.outputs.map(([key], i) => graph.insert(graph.reserveName(key), 'Identity', [results[i]]).name);
  for (const name of outputs) graph.outputs.add(name);
  return [context, [inputs, outputs]];
}

function build(source: LiteModel, file: Uint8Array, keepsState: boolean, finish: (graph: Graph) => void): ImportedLite {
  const graph = new Graph();
  graph.takesFloatSteps = true;
  const [context, names] = translateModel(source, graph, keepsState);
  const [inputs, outputs] = [source.inputs, source.outputs].map((ends, i) => entriesOf(ends, names[i]));
  if (source.isSorted) context.caveats.checkOrder(inputs, outputs);

  graph.origin = '';
  graph.prune();
  splitSpectra(graph);
  if (hasComplexValues(graph))
    refuseAll([['features', 'complex64 tensors, other than a spectrum whose parts or sizes are read']]);
  context.caveats.dropComplex();
  findResizes(graph);
  resolveSizes(graph);
  sliceSplits(graph);
  mendStockOps(graph);
  dropIdentities(graph);
  lowerHybrids(graph, context.hybrids);
  lower(graph);
  const functions = closeControlFlow(graph, finish);
  finish(graph);
  const description = {
    format: 'graph-model',
    generatedBy: 'TensorFlow Lite',
    convertedBy: 'tfjs-quant-ops',
    signature: {inputs, outputs},
    userDefinedMetadata: metadataOf(source, file, context.caveats),
    modelTopology: {versions: {producer: 1, minConsumer: 0}, ...functions},
  };
  return {graph, description, source, caveats: context.caveats};
}

/** A .tflite file as a graph of TensorFlow's ops, with its quantized ones as integer ops. `finish` may rewrite it. */
export function importTflite(
  bytes: Uint8Array,
  {signature, outputs, keepState}: LiteSelection,
  finish: (graph: Graph) => void,
): ImportedLite {
  const cut = cutAt(readLiteModel(bytes, signature), outputs);
  const source = {...cut, inputs: withOwnKeys(cut.inputs), outputs: withOwnKeys(cut.outputs)};
  try {
    return build(source, bytes, Boolean(keepState), finish);
  } catch (error) {
    // The passes take shapes at their word.
    if (error instanceof ConversionError) throw error;
    return damaged(`its ops do not fit their tensors (${printable((error as Error).message)})`);
  }
}
