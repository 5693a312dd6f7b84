// The three ways in which a graph becomes integer.
import {fail} from '../../kernels/shared/checks.js';
import type {Model} from '../model/artifacts.js';
import {type Measured, withinBound} from './search/bound.js';
import {FloatQuantizer, type Result, type Settings} from './float_quantizer.js';
import {OP, type Report} from './options.js';
import type {Prepared} from './analysis/prepare.js';
import type {GraphReport} from './report.js';
import type {SamplePool} from './measuring/sample_pool.js';
import type {Feeds} from '../samples/plain.js';

export interface Job extends Settings {
  source: Model;
  maxError?: number;
  report: Report;
}

export interface Outcome extends Measured, Pick<GraphReport, 'method' | 'samples'> {}

async function measure({report}: Job, pool: SamplePool, result: Result, samples: Feeds[]): Promise<Measured> {
  const tick = (): Promise<void> => report('measuring', 0, 1);
  const [errors] = samples.length > 0 ? await pool.measure(result.graph, [samples], tick) : [[]];
  await report('measuring', 1, 1);
  return {...result, errors};
}

/** A float graph with samples: calibrated weights and activations. */
export async function calibrated(job: Job, {model, seen}: Prepared, pool: SamplePool): Promise<Outcome> {
  const {source, maxError, report} = job;
  const quantizer = new FloatQuantizer(model, seen, job);
  await quantizer.calibrate(pool.read(report));
  const {keptOut, count} = pool;
  if (maxError !== undefined && keptOut.length === 0)
    fail(OP, `maxError needs at least 2 samples, since some are kept out of calibration${pool.advice}`);
  const result =
    maxError === undefined
      ? await measure(job, pool, quantizer.quantize([], 1), keptOut)
      : await withinBound(source, quantizer, pool, maxError, report);
  return {...result, method: 'calibrated', samples: {calibrated: count - keptOut.length, keptOut: keptOut.length}};
}

/** A graph with fake quantization, which `lowered` is the integer form of. Samples only measure it. */
export async function trained(job: Job, lowered: Result, pool: SamplePool): Promise<Outcome> {
  const samples = await pool.readAll(job.report);
  const result = await measure(job, pool, lowered, samples);
  const error = Math.max(...result.errors);
  if (error > (job.maxError ?? Infinity))
    fail(
      OP,
      `the trained model's integer form is off by ${error.toPrecision(2)}, which exceeds maxError. Name layers in skip to keep them as they were trained`,
    );
  return {...result, method: 'trained', samples: {calibrated: 0, keptOut: samples.length}};
}

/** A float graph alone: integer weights. */
export async function weightsAlone(job: Job, {model, seen}: Prepared): Promise<Outcome> {
  const result = new FloatQuantizer(model, seen, job).quantize([], 1);
  await job.report('measuring', 1, 1);
  return {...result, errors: [], method: 'weights', samples: {calibrated: 0, keptOut: 0}};
}
