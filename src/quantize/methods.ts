// The three ways in which a graph becomes integer.
import {getBackend} from '@tensorflow/tfjs-core';
import {fail} from '../../kernels/shared/checks.js';
import {clamp} from '../../kernels/shared/float32.js';
import type {Model} from '../model/artifacts.js';
import type {Graph} from '../model/graph.js';
import {nodeNameOf} from '../model/node.js';
import type {Input} from '../samples/inputs.js';
import {madeUpSamples} from '../samples/made_up.js';
import type {Feeds} from '../samples/plain.js';
import type {Prepared} from './analysis/prepare.js';
import type {Judged} from './analysis/targets.js';
import {lowerTrained} from './building/lower_trained.js';
import {FloatQuantizer, type Result, type Settings} from './float_quantizer.js';
import {Examiner} from './measuring/examiner.js';
import {refsOf, type Verdict} from './measuring/judge.js';
import type {SamplePool} from './measuring/sample_pool.js';
import {OP, type Report} from './options.js';
import type {GraphReport} from './report.js';
import {Searcher} from './search/bound.js';

/** With no data, layers are widened until made-up inputs show no more error than this. */
const ESTIMATE_BOUND = 0.05;
const MADE_UP_SAMPLES = 8;

const MOST_RANKING_SAMPLES = 6;

/** The multiplies of a ranking that takes about twenty seconds on wasm. */
const RANKING_WORK = 2e11;

export interface Job extends Settings {
  source: Model;
  inputs: Input[];
  /** For each output. Absent if none has a bound. */
  bounds?: number[];
  /** Whether the caller left the bits of the weights open. */
  mayWiden: boolean;
  report: Report;
}

/** A model in the form that is quantized, and what its outputs are judged on. */
export interface Subject extends Prepared {
  outputs: Judged[];
}

export interface Outcome extends Result, Pick<GraphReport, 'method' | 'samples'> {
  /** Absent if nothing was measured. */
  verdict?: Verdict;
}

/** A copy in which the judged values keep their names. */
function keepingTargets({model, outputs}: Subject): Graph {
  const graph = model.graph.clone();
  for (const ref of refsOf(outputs)) graph.outputs.add(nodeNameOf(ref));
  return graph;
}

function quantizerOf(job: Job, subject: Subject): FloatQuantizer {
  return new FloatQuantizer({...subject.model, graph: keepingTargets(subject)}, subject.seen, job);
}

function examinerOf(
  job: Job,
  subject: Subject,
  keptOut: Feeds[],
  others: Feeds[] = [],
  bounds = job.bounds,
): Promise<Examiner> {
  const {outputs, model} = subject;
  const given = {source: job.source, prepared: model.graph, outputs, keptOut, others};
  return Examiner.open({...given, bounds: bounds ?? outputs.map(() => Infinity)}, () => job.report('measuring', 0, 1));
}

async function measure(job: Job, subject: Subject, graph: Graph, samples: Feeds[]): Promise<Verdict | undefined> {
  const examiner = samples.length > 0 ? await examinerOf(job, subject, samples) : undefined;
  const verdict = await examiner?.examine(graph, () => job.report('measuring', 0, 1));
  await job.report('measuring', 1, 1);
  return verdict;
}

/** How many runs of the float model a ranking can afford. */
function affordableRuns({work}: FloatQuantizer): number {
  return RANKING_WORK / (getBackend() === 'cpu' ? 30 : 1) / work.run;
}

/** Each of a ranking's runs starts at its rounding, and so takes half of the model. */
function rankingSamples(quantizer: FloatQuantizer, samples: Feeds[], fewest: number): Feeds[] {
  const affordable = Math.floor((2 * affordableRuns(quantizer)) / quantizer.work.roundings);
  const count = Math.min(clamp(affordable, fewest, MOST_RANKING_SAMPLES), samples.length);
  return Array.from({length: count}, (_, i) => samples[Math.floor((i * samples.length) / count)]);
}

async function withinBounds(
  job: Job,
  subject: Subject,
  quantizer: FloatQuantizer,
  pool: SamplePool,
): Promise<Result & {verdict: Verdict}> {
  const {keptOut, calibrating} = pool;
  if (keptOut.length === 0)
    fail(OP, `maxError needs at least 2 samples, since some are kept out of calibration${pool.advice}`);
  await quantizer.observeKeptOut(keptOut);
  const examiner = await examinerOf(job, subject, keptOut, calibrating);
  const searcher = new Searcher({
    quantizer,
    examiner,
    samples: rankingSamples(quantizer, calibrating, 2),
    report: job.report,
  });
  const result = await searcher.run({mayFloat: true});
  if (result.verdict.excess <= 1) return result;
  // Even folding changes too much, so the source is the answer.
  const {judge} = examiner;
  const verdict = judge.verdictOf(judge.emptyReadings());
  return {...quantizer.quantize({floats: 'all', floatBytes: 4}), graph: job.source.graph, verdict};
}

/** A float graph with samples: calibrated weights and activations. */
export async function calibrated(job: Job, subject: Subject, pool: SamplePool): Promise<Outcome> {
  const quantizer = quantizerOf(job, subject);
  await quantizer.calibrate(pool.read(job.report));
  const {keptOut, count} = pool;
  const how = {method: 'calibrated', samples: {calibrated: count - keptOut.length, keptOut: keptOut.length}} as const;
  if (job.bounds) return {...(await withinBounds(job, subject, quantizer, pool)), ...how};
  const result = quantizer.quantize({floatBytes: 1});
  return {...result, verdict: await measure(job, subject, result.graph, keptOut), ...how};
}

/** A graph with fake quantization, which `lowered` is the integer form of. Samples only measure it. */
export async function trained(job: Job, subject: Subject, lowered: Result, pool: SamplePool): Promise<Outcome> {
  const samples = await pool.readAll(job.report);
  const isWhole = samples.length === 0 || subject.outputs.every(({on}) => on === 'whole');
  const measured = (!isWhole && lowerTrained(keepingTargets(subject), job.isSkipped)) || lowered;
  const verdict = await measure(job, subject, measured.graph, samples);
  if (verdict && verdict.excess > 1) {
    const error = Math.max(...verdict.errors.filter((each, i) => each > job.bounds![i]));
    fail(
      OP,
      `the trained model's integer form is off by ${error.toPrecision(2)}, which exceeds maxError. Name layers in skip to keep them as they were trained`,
    );
  }
  return {...lowered, verdict, method: 'trained', samples: {calibrated: 0, keptOut: samples.length}};
}

/** Nothing if the model refuses the samples, or gives them values that are not finite. */
async function madeUpExaminerOf(job: Job, subject: Subject, samples: Feeds[]): Promise<Examiner | undefined> {
  // Only the model's errors are expected here, and not the caller's wish to stop.
  let isStopped = false;
  const report: Report = (...progress) =>
    job.report(...progress).catch(error => {
      isStopped = true;
      throw error;
    });
  try {
    const bounds = subject.outputs.map(() => ESTIMATE_BOUND);
    const examiner = await examinerOf({...job, report}, subject, samples, [], bounds);
    return examiner.isFinite ? examiner : undefined;
  } catch (error) {
    if (isStopped) throw error;
    return undefined;
  }
}

/** A float graph alone: integer weights, with an error that made-up inputs estimate. */
export async function weightsAlone(job: Job, subject: Subject): Promise<Outcome> {
  const {report} = job;
  const quantizer = quantizerOf(job, subject);
  const count = clamp(Math.floor(affordableRuns(quantizer) / 4), 2, MADE_UP_SAMPLES);
  const samples = madeUpSamples(subject.model.graph, subject.sample, count);
  const examiner = await madeUpExaminerOf(job, subject, samples);
  const how = {method: 'weights', samples: {calibrated: 0, keptOut: 0, ...(examiner && {madeUp: count})}} as const;
  if (examiner && job.mayWiden) {
    const searcher = new Searcher({quantizer, examiner, samples: rankingSamples(quantizer, samples, 0), report});
    return {...(await searcher.run({mayFloat: false})), ...how};
  }
  const result = quantizer.quantize({floatBytes: 1});
  const verdict = await examiner?.examine(result.graph, () => report('measuring', 0, 1));
  await report('measuring', 1, 1);
  return {...result, verdict, ...how};
}
