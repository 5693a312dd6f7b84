import type {GraphModel} from '@tensorflow/tfjs-converter';
import {PROGRAM_OP} from '../../kernels/program/fields.js';
import {fail, show} from '../../kernels/shared/checks.js';
import {fromGraphModel, type Model, savedFormOf, toGraphModel} from '../model/artifacts.js';
import {missingOpsOf} from '../model/missing_ops.js';
import {mendStockOps} from '../model/passes/mend_stock_ops.js';
import {type Input, inputsOf, trialSample} from '../samples/inputs.js';
import type {Feeds} from '../samples/plain.js';
import {calibrated, type Job, type Outcome, trained, weightsAlone} from './methods.js';
import {checkQuantizeOptions, matches, OP, type QuantizeGraphOptions, reporterOf} from './options.js';
import {prepare} from './analysis/prepare.js';
import {GRAPH_REPORTS, type GraphReport} from './report.js';
import {SamplePool} from './measuring/sample_pool.js';
import {lowerTrained} from './building/lower_trained.js';

/** With no `maxError`, more than this gets a warning. */
const LARGE_ERROR = 0.1;

export interface Quantized {
  model: GraphModel;
  report: GraphReport;
  /** The first of the data, or else zeros. */
  sample: Feeds;
}

function jobOf(source: Model, options: QuantizeGraphOptions): Job {
  const {maxError, skip = [], weightBits = 8} = options;
  const origins = [...source.graph.nodes.values()].map(({origin}) => origin);
  const stray = skip.find(pattern => !origins.some(name => matches(name, pattern)));
  if (stray !== undefined) fail(OP, `skip has ${show(stray)}, which names no node of the model`);
  const isSkipped = (name: string): boolean => skip.some(pattern => matches(name, pattern));
  return {source, maxError, weightBits, isSkipped, report: reporterOf(options)};
}

async function quantize(job: Job, inputs: Input[], pool: SamplePool): Promise<Outcome> {
  const prepared = await prepare(job.source, inputs, pool.first);
  const lowered = lowerTrained(prepared.model.graph, job.isSkipped);
  if (lowered) return trained(job, lowered, pool);
  if (pool.first) return calibrated(job, prepared, pool);
  return weightsAlone(job, prepared);
}

function bytesOf(model: Model): number {
  const {description, specs, bytes} = savedFormOf(model);
  return bytes + JSON.stringify([description, specs]).length;
}

function warningsOf({layers, errors, graph}: Outcome, names: string[], hasBound: boolean): string[] {
  const warnings: string[] = [];
  const large = errors.flatMap((error, i) =>
    error > LARGE_ERROR ? [`${show(names[i])} by ${error.toPrecision(2)}`] : [],
  );
  if (large.length > 0 && !hasBound)
    warnings.push(`quantizing changes ${large.join(', ')} (relative RMS). Set maxError to bound that`);
  const hasPrograms = [...graph.nodes.values()].some(node => node.is(PROGRAM_OP));
  if (layers.length === 0 && hasPrograms)
    warnings.push("the model's convolutions and matrix products are integer already");
  else if (layers.length === 0)
    warnings.push('no layer is integer: the model has no float convolution or matrix product');
  else if (layers.every(({mode}) => mode === 'float'))
    warnings.push("no layer is integer: the report gives each one's reason");
  return warnings;
}

/** The same without warnings on the console. They are in the report. */
export async function quantizeQuietly(given: GraphModel, options: QuantizeGraphOptions): Promise<Quantized> {
  checkQuantizeOptions(options);
  const source = await fromGraphModel(OP, given);
  // Errors are measured against the source, so it must be right on this backend.
  mendStockOps(source.graph);
  const missing = missingOpsOf(source);
  const lack = `neither tfjs nor this package has the model's ops ${missing.map(op => show(op)).join(', ')}`;
  if (missing.length > 0 && options.data !== undefined) fail(OP, `${lack}, so it cannot run on the data`);
  const job = jobOf(source, options);
  await job.report('calibrating', 0);

  const inputs = inputsOf(given);
  const pool = await SamplePool.open(source, inputs, options.data);
  const outcome = await quantize(job, inputs, pool).finally(() => pool.close());

  const {method, layers, errors, samples, graph} = outcome;
  const warnings = warningsOf(outcome, given.outputNodes, job.maxError !== undefined);
  if (method === 'calibrated' && samples.keptOut === 0)
    warnings.push(`one sample leaves none to measure the error on${pool.advice}`);
  if (missing.length > 0) warnings.push(`${lack}. It runs only once they are added with tf.registerOp`);
  const report = {
    method,
    layers,
    outputs: given.outputNodes.map((name, i) => ({name, ...(i < errors.length && {error: errors[i]})})),
    samples,
    bytes: {before: bytesOf(source), after: bytesOf({...source, graph})},
    warnings,
  };
  const model = toGraphModel({...source, graph});
  GRAPH_REPORTS.set(model, report);
  return {model, report, sample: pool.first ?? trialSample(inputs)};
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
