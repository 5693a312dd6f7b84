import type {Model} from '../../model/artifacts.js';
import {Graph} from '../../model/graph.js';
import {jsonOfSizes} from '../../model/node.js';
import {dropIdentities} from '../../model/passes/drop_identities.js';
import {lowerHybrids} from '../../model/passes/lower_products.js';
import {mendStockOps} from '../../model/passes/mend_stock_ops.js';
import {resolveSizes} from '../../model/passes/resolve_sizes.js';
import {sliceSplits} from '../../model/passes/slice_splits.js';
import {lower} from '../../model/pipeline.js';
import {Caveats} from '../caveats.js';
import {dtypeNumber, jsonDtype} from '../dtypes.js';
import {hasComplexValues, splitSpectra} from '../split_spectra.js';
import {ConversionError, printable, refuse} from '../../errors.js';
import {closeControlFlow} from '../loops/close.js';
import {GIVES_STORED} from './control_ops.js';
import {type LiteModel, type LiteOperator, type LiteTensor, readLiteModel} from './file.js';
import {asKernelSees} from './on_levels.js';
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

type Problem = [kind: string, name: string];

function problemOf(name: string): Problem {
  if (name.startsWith('custom Flex')) return ['Flex ops', name.slice(11)];
  if (name.startsWith('custom ')) return ['custom ops', name.slice(7)];
  return ['ops', name];
}

function refuseAll(problems: Problem[]): never {
  const lines = [...new Set(problems.map(([kind]) => kind))].map(kind => {
    const names = new Set(problems.flatMap(([own, name]) => (own === kind ? [name] : [])));
    return `  ${kind}: ${printable([...names].sort().join(', '))}`;
  });
  return refuse(['the model cannot be converted. It uses', ...lines].join('\n'));
}

function translate(operator: LiteOperator, context: Context): void {
  const {graph, values} = context;
  const {name, inputs, outputs} = operator;
  if (outputs.length === 0) damaged(`an op ${name} has no result`);
  graph.origin = outputs[0].name || name;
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

function describe(
  ends: LiteModel['inputs'],
  add: (key: string, tensor: LiteTensor) => string,
): Record<'entries' | 'quantization', object> {
  const entries = new Map<string, object>();
  const quantization = new Map<string, TFLiteQuantization>();
  for (const [given, tensor] of ends) {
    // tfjs keeps these in plain objects, and a file need not name its tensors apart.
    let key = given === '' || given in {} ? `${given}_tensor` : given;
    while (entries.has(key)) key = `${key}_${entries.size}`;
    const dtype = jsonDtype(dtypeNumber(storedTypeOf(tensor)));
    entries.set(key, {name: `${add(key, tensor)}:0`, dtype, tensorShape: jsonOfSizes(tensor.shape)});
    const {scales, zeroPoints} = tensor.quantization ?? {};
    if (scales) quantization.set(key, {type: tensor.type as 'int8', scale: scales[0], zeroPoint: zeroPoints![0]});
  }
  return {entries: Object.fromEntries(entries), quantization: Object.fromEntries(quantization)};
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

function build(source: LiteModel, fileBytes: number, finish: (graph: Graph) => void): ImportedLite {
  const graph = new Graph();
  graph.takesFloatSteps = true;
  const values = new Values(graph, fileBytes);
  const problems = featuresOf([...source.inputs, ...source.outputs].map(([, tensor]) => tensor));
  const context: Context = {
    ...{graph, values, caveats: new Caveats(), hybrids: new Set(), reshapedKernels: new Map()},
    translateAll(operators) {
      const {origin} = graph;
      for (const operator of operators) problems.push(...tryToTranslate(operator, context));
      graph.origin = origin;
    },
  };

  const inputs = describe(source.inputs, (key, tensor) => {
    graph.origin = key;
    return values.addInput(key, tensor);
  });
  context.translateAll(source.operators);
  if (problems.length > 0) refuseAll(problems);
  const outputs = describe(source.outputs, (key, tensor) => {
    const {name} = graph.insert(graph.reserveName(key), 'Identity', [values.stored(tensor)]);
    graph.outputs.add(name);
    return name;
  });

  if (source.title !== undefined) context.caveats.checkOrder(inputs.entries, outputs.entries);

  graph.origin = '';
  graph.prune();
  splitSpectra(graph);
  if (hasComplexValues(graph))
    refuseAll([['features', 'complex64 tensors, other than a spectrum whose parts or sizes are read']]);
  context.caveats.dropComplex();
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
    signature: {inputs: inputs.entries, outputs: outputs.entries},
    userDefinedMetadata: {quantization: {inputs: inputs.quantization, outputs: outputs.quantization}},
    modelTopology: {versions: {producer: 1, minConsumer: 0}, ...functions},
  };
  return {graph, description, source, caveats: context.caveats};
}

/** A .tflite file as a graph of TensorFlow's ops, with its quantized ones as integer ops. `finish` may rewrite it. */
export function importTflite(
  bytes: Uint8Array,
  signature: string | undefined,
  finish: (graph: Graph) => void,
): ImportedLite {
  const source = readLiteModel(bytes, signature);
  try {
    return build(source, bytes.length, finish);
  } catch (error) {
    // The passes take shapes at their word.
    if (error instanceof ConversionError) throw error;
    return damaged(`its ops do not fit their tensors (${printable((error as Error).message)})`);
  }
}
