import type {GraphModel} from '@tensorflow/tfjs-converter';
import {fail, show} from '../../kernels/shared/checks.js';
import {fromGraphModel, type Model, savedFormOf, signatureOf, toGraphModel} from '../model/artifacts.js';
import {missingOpsOf} from '../model/missing_ops.js';
import type {Ref} from '../model/node.js';
import {mendStockOps} from '../model/passes/mend_stock_ops.js';
import {KEEP_NODE} from '../nodes/state_nodes.js';
import {type Input, inputsOf} from '../samples/inputs.js';
import type {Feeds} from '../samples/plain.js';
import {calibrated, type Job, type Outcome, type Subject, trained, weightsAlone} from './methods.js';
import {boundsOf, checkQuantizeOptions, matches, OP, type QuantizeGraphOptions, reporterOf} from './options.js';
import {prepare} from './analysis/prepare.js';
import {TargetFinder} from './analysis/targets.js';
import {GRAPH_REPORTS, type GraphReport} from './report.js';
import {SamplePool} from './measuring/sample_pool.js';
import {lowerTrained} from './building/lower_trained.js';
import {warningsOf} from './warnings.js';

export interface Quantized {
  model: GraphModel;
  report: GraphReport;
  /** The first of the data, or else zeros. */
  sample: Feeds;
}

/** An output of the model: the name that callers know, and its value in the graph. */
interface Output {
  name: string;
  ref: Ref;
  isFloat: boolean;
}

function outputsOf({outputNodes}: GraphModel, {description}: Model): Output[] {
  const declared = signatureOf(description).outputs ?? {};
  return outputNodes.map(name => {
    const {name: ref = name, dtype = 'DT_FLOAT'} = Object.hasOwn(declared, name) ? declared[name] : {};
    return {name, ref: ref.replace(/:0$/, ''), isFloat: dtype === 'DT_FLOAT'};
  });
}

function jobOf(source: Model, inputs: Input[], outputs: Output[], options: QuantizeGraphOptions): Job {
  const {maxError, skip = [], weightBits} = options;
  const origins = [...source.graph.nodes.values()].map(({origin}) => origin);
  const stray = skip.find(pattern => !origins.some(name => matches(name, pattern)));
  if (stray !== undefined) fail(OP, `skip has ${show(stray)}, which names no node of the model`);
  const names = outputs.map(({name, ref}) => [name, ref, `${ref}:0`]);
  return {
    source,
    inputs,
    bounds: maxError === undefined ? undefined : boundsOf(maxError, names),
    weightBits: weightBits ?? 8,
    mayWiden: weightBits === undefined,
    isSkipped: name => skip.some(pattern => matches(name, pattern)),
    report: reporterOf(options),
  };
}

async function subjectOf({source, inputs}: Job, outputs: Output[], sample?: Feeds): Promise<Subject> {
  const prepared = await prepare(source, inputs, sample);
  const finder = new TargetFinder(prepared.model);
  return {...prepared, outputs: outputs.map(({ref, isFloat}) => finder.judged(ref, isFloat))};
}

function quantize(job: Job, subject: Subject, pool: SamplePool): Promise<Outcome> {
  const lowered = lowerTrained(subject.model.graph, job.isSkipped);
  if (lowered) return trained(job, subject, lowered, pool);
  if (pool.first) return calibrated(job, subject, pool);
  return weightsAlone(job, subject);
}

function bytesOf(model: Model): number {
  const {description, specs, bytes} = savedFormOf(model);
  return bytes + JSON.stringify([description, specs]).length;
}

function outputReportsOf(names: string[], {outputs}: Subject, {verdict, method}: Outcome): GraphReport['outputs'] {
  return outputs.map(({on}, i) => ({
    name: names[i],
    ...(verdict && {error: verdict.errors[i]}),
    ...(verdict && on !== 'whole' && {judgedOn: on}),
    ...(verdict && method === 'weights' && {isEstimate: true}),
  }));
}

/** The same without warnings on the console. They are in the report. */
export async function quantizeQuietly(given: GraphModel, options: QuantizeGraphOptions): Promise<Quantized> {
  checkQuantizeOptions(options);
  const source = await fromGraphModel(OP, given);
  if ([...source.graph.nodes.values()].some(node => node.is(KEEP_NODE)))
    fail(OP, 'the model keeps state from call to call, so its samples cannot be run apart');
  // Errors are measured against the source, so it must be right on this backend.
  mendStockOps(source.graph);
  const missing = missingOpsOf(source);
  const lack = `neither tfjs nor this package has the model's ops ${missing.map(op => show(op)).join(', ')}`;
  if (missing.length > 0 && options.data !== undefined) fail(OP, `${lack}, so it cannot run on the data`);
  const inputs = inputsOf(given);
  const outputs = outputsOf(given, source);
  const job = jobOf(source, inputs, outputs, options);
  await job.report('calibrating', 0);

  const pool = await SamplePool.open(source, inputs, options.data);
  let subject: Subject;
  let outcome: Outcome;
  try {
    subject = await subjectOf(job, outputs, pool.first);
    outcome = await quantize(job, subject, pool);
  } finally {
    await pool.close();
  }

  const {method, layers, samples, graph} = outcome;
  const warnings = missing.length > 0 ? [] : warningsOf(outcome, given.outputNodes, job.bounds);
  if (method === 'calibrated' && samples.keptOut === 0)
    warnings.push(`one sample leaves none to measure the error on${pool.advice}`);
  if (missing.length > 0) warnings.push(`${lack}. It runs only once they are added with tf.registerOp`);
  const report = {
    method,
    layers,
    outputs: outputReportsOf(given.outputNodes, subject, outcome),
    samples,
    bytes: {before: bytesOf(source), after: bytesOf({...source, graph})},
    warnings,
  };
  const model = toGraphModel({...source, graph});
  GRAPH_REPORTS.set(model, report);
  return {model, report, sample: subject.sample};
}

/**
 * Gives an int8 copy of a graph model, with the same inputs and outputs. With `data`, weights and activations
 * are calibrated. A model that was trained with fake quantization needs none. Otherwise only weights are
 * quantized. `quantizationReport` tells what was done.
 *
 * ```js
 * const model = await tf.loadGraphModel('model/model.json');
 * const int8 = await quantizeGraphModel(model, {data: images, maxError: 0.05});
 * await int8.save('downloads://model');
 * ```
 */
export async function quantizeGraphModel(model: GraphModel, options: QuantizeGraphOptions = {}): Promise<GraphModel> {
  const quantized = await quantizeQuietly(model, options);
  for (const warning of quantized.report.warnings) console.warn(`${OP}: ${warning}`);
  return quantized.model;
}
