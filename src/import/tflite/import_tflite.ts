import type {Model} from '../../model/artifacts.js';
import {Graph} from '../../model/graph.js';
import {jsonOfSizes} from '../../model/node.js';
import {dropIdentities} from '../../model/passes/drop_identities.js';
import {lowerHybrids} from '../../model/passes/lower_products.js';
import {mendStockOps} from '../../model/passes/mend_stock_ops.js';
import {sliceSplits} from '../../model/passes/slice_splits.js';
import {lower} from '../../model/pipeline.js';
import {Caveats} from '../caveats.js';
import {dtypeNumber, jsonDtype} from '../dtypes.js';
import {hasComplexValues, splitSpectra} from '../split_spectra.js';
import {ConversionError, printable, refuse} from '../../errors.js';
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

const CONTROL_FLOW = /^(IF|WHILE|CALL|CALL_ONCE)$/;

function problemOf(name: string): [kind: string, name: string] {
  if (name.startsWith('custom Flex')) return ['Flex ops', name.slice(11)];
  if (name.startsWith('custom ')) return ['custom ops', name.slice(7)];
  return [CONTROL_FLOW.test(name) ? 'control flow' : 'ops', name];
}

function refuseAll(problems: [kind: string, name: string][]): never {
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
    if (isLevels) values.setLevels(tensor, results[i]);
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

function build(source: LiteModel, fileBytes: number): ImportedLite {
  const graph = new Graph();
  const values = new Values(graph, fileBytes);
  const context: Context = {graph, values, caveats: new Caveats(), hybrids: new Set(), reshapedKernels: new Map()};
  const tensors = [
    ...source.operators.flatMap(({inputs, outputs}) => [...inputs, ...outputs]),
    ...[...source.inputs, ...source.outputs].map(([, tensor]) => tensor),
  ];
  const problems = tensors.flatMap((tensor): [string, string][] =>
    tensor?.feature ? [['features', tensor.feature]] : [],
  );

  const inputs = describe(source.inputs, (key, tensor) => {
    graph.origin = key;
    return values.addInput(key, tensor);
  });
  for (const operator of source.operators) {
    const isKnown = TRANSLATIONS.has(operator.name);
    if (!isKnown) problems.push(problemOf(operator.name));
    try {
      if (isKnown && !operator.inputs.some(tensor => tensor?.feature)) {
        translate(operator, context);
        continue;
      }
    } catch (error) {
      if (!(error instanceof Unsupported)) throw error;
      problems.push(['forms', `${operator.name} ${error.message}`]);
    }
    // Stand-ins let the rest be read, so that one error lists all.
    for (const tensor of operator.outputs) values.addInput('missing', tensor);
  }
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
  sliceSplits(graph);
  mendStockOps(graph);
  dropIdentities(graph);
  lowerHybrids(graph, context.hybrids);
  lower(graph);
  const description = {
    format: 'graph-model',
    generatedBy: 'TensorFlow Lite',
    convertedBy: 'tfjs-quant-ops',
    signature: {inputs: inputs.entries, outputs: outputs.entries},
    userDefinedMetadata: {quantization: {inputs: inputs.quantization, outputs: outputs.quantization}},
    modelTopology: {versions: {producer: 1, minConsumer: 0}},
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
    const imported = build(source, bytes.length);
    finish(imported.graph);
    return imported;
  } catch (error) {
    // The passes take shapes at their word.
    if (error instanceof ConversionError) throw error;
    return damaged(`its ops do not fit their tensors (${printable((error as Error).message)})`);
  }
}
