import type {GraphModel} from '@tensorflow/tfjs-converter';
import {fail, show} from '../../kernels/shared/checks.js';
import {openLayers} from '../import/layers/open_layers.js';
import {fromGraphModel, type Model, savedFormOf, toGraphModel} from '../model/artifacts.js';
import {dropIdentities} from '../model/passes/drop_identities.js';
import {foldScalings} from '../model/passes/fold_scalings.js';
import {openFakeQuant} from '../model/passes/open_fake_quant.js';
import {sliceSplits} from '../model/passes/slice_splits.js';
import {simplify} from '../model/pipeline.js';
import {type Measured, withinBound} from './bound.js';
import {FloatQuantizer, type Result} from './float_quantizer.js';
import {checkQuantizeOptions, matches, OP, type QuantizeGraphOptions, type Report, reporterOf} from './options.js';
import {GRAPH_REPORTS, type GraphReport} from './report.js';
import type {Feeds} from './runner.js';
import {SamplePool} from './sample_pool.js';
import {type Input, inputsOf, samplesIn, trialSample} from './samples.js';
import {observeShapes, type Seen} from './shapes.js';
import {lowerTrained} from './trained.js';

/** With no `maxError`, more than this gets a warning. */
const LARGE_ERROR = 0.1;

function bytesOf(model: Model): number {
  const {description, specs, bytes} = savedFormOf(model);
  return bytes + JSON.stringify([description, specs]).length;
}

/** A copy in which each layer has one spelling, and the shapes inside it. */
async function prepare(source: Model, inputs: Input[], sample?: Feeds): Promise<[Model, Seen]> {
  const model = {...source, graph: source.graph.clone()};
  const {graph} = model;
  openLayers(graph);
  // The shapes that a file records may be from before someone opened its input's.
  graph.shapes.clear();
  simplify(graph, Infinity);
  openFakeQuant(graph);
  const observe = (): Promise<Seen> =>
    sample
      ? observeShapes(model, inputs, sample)
      : observeShapes(model, inputs, trialSample(inputs)).catch(() => new Map());
  const seen = await observe();
  const before = [...graph.nodes.values()].map(({op}) => op).join();
  // These passes need shapes.
  sliceSplits(graph);
  simplify(graph, Infinity);
  foldScalings(graph);
  dropIdentities(graph);
  return [model, before === [...graph.nodes.values()].map(({op}) => op).join() ? seen : await observe()];
}

/** Passes on the samples that calibrate. */
async function* sortInto(
  pool: SamplePool,
  samples: ReturnType<typeof samplesIn>,
  first: Feeds,
  report: Report,
): AsyncGenerator<Feeds> {
  if (pool.add(first)) yield first;
  for await (const {feeds, total} of samples) {
    if (pool.add(feeds)) yield feeds;
    await report('calibrating', pool.count, total);
  }
}

function warningsOf(
  {layers, errors}: Measured,
  names: string[],
  {method, samples}: Pick<GraphReport, 'method' | 'samples'>,
  hasBound: boolean,
): string[] {
  const large = hasBound
    ? []
    : errors.flatMap((error, i) => (error > LARGE_ERROR ? [`${show(names[i])} by ${error.toPrecision(2)}`] : []));
  const warnings =
    large.length > 0 ? [`quantizing changes ${large.join(', ')} (relative RMS). Set maxError to bound that`] : [];
  if (method === 'calibrated' && samples.keptOut === 0) warnings.push('one sample leaves none to measure the error on');
  if (layers.every(({mode}) => mode === 'float'))
    warnings.push(
      `no layer is integer: ${layers.length > 0 ? "the report gives each one's reason" : 'the model has no float convolution or matrix product'}`,
    );
  return warnings;
}

/** The same without warnings on the console. They are in the report. */
export async function quantizeQuietly(given: GraphModel, options: QuantizeGraphOptions): Promise<GraphModel> {
  checkQuantizeOptions(options);
  const [source, inputs, outputNames] = [await fromGraphModel(OP, given), inputsOf(given), given.outputNodes];
  const {data, maxError, skip = [], weightBits = 8} = options;
  const origins = [...source.graph.nodes.values()].map(({origin}) => origin);
  const stray = skip.find(pattern => !origins.some(name => matches(name, pattern)));
  if (stray !== undefined) fail(OP, `skip has ${show(stray)}, which names no node of the model`);
  const isSkipped = (name: string): boolean => skip.some(pattern => matches(name, pattern));
  const report = reporterOf(options);
  await report('calibrating', 0);

  const samples = data === undefined ? undefined : samplesIn(inputs, data);
  const pool = new SamplePool(source);
  let trained: Result | undefined;
  let quantizer: FloatQuantizer | undefined;
  try {
    const first = samples && ((await samples.next()).value ?? fail(OP, 'data holds no samples')).feeds;
    const [model, seen] = await prepare(source, inputs, first);
    trained = lowerTrained(model.graph, isSkipped);
    if (!trained) quantizer = new FloatQuantizer(model, seen, {weightBits, isSkipped});
    const calibrating = samples && sortInto(pool, samples, first, report);
    if (calibrating) await (quantizer?.calibrate(calibrating) ?? drain(calibrating));
  } finally {
    await samples?.return(undefined);
  }

  const keptOut = trained ? [...pool.keptOut, ...pool.calibrating] : pool.keptOut;
  let result: Measured;
  if (quantizer && maxError !== undefined) {
    if (keptOut.length === 0) fail(OP, 'maxError needs at least 2 samples, since some are kept out of calibration');
    result = await withinBound(source, quantizer, pool, maxError, report);
  } else {
    const built = trained ?? quantizer!.quantize([], 1);
    const [errors] =
      keptOut.length > 0
        ? await pool.measure({...source, graph: built.graph}, [keptOut], () => report('measuring', 0, 1))
        : [[]];
    await report('measuring', 1, 1);
    if (errors.some(error => error > (maxError ?? Infinity)))
      fail(
        OP,
        `the trained model's integer form is off by ${Math.max(...errors).toPrecision(2)}, which exceeds maxError. Name layers in skip to keep them as they were trained`,
      );
    result = {...built, errors};
  }

  const method = trained ? 'trained' : samples ? 'calibrated' : 'weights';
  const counts = {calibrated: trained ? 0 : pool.count - keptOut.length, keptOut: keptOut.length};
  const warnings = warningsOf(result, outputNames, {method, samples: counts}, maxError !== undefined);
  const quantized = {...source, graph: result.graph};
  const model = toGraphModel(quantized);
  GRAPH_REPORTS.set(model, {
    method,
    layers: result.layers,
    outputs: outputNames.map((name, i) => ({name, ...(i < result.errors.length && {error: result.errors[i]})})),
    samples: counts,
    bytes: {before: bytesOf(source), after: bytesOf(quantized)},
    warnings,
  });
  return model;
}

async function drain(samples: AsyncIterator<unknown>): Promise<void> {
  while (!(await samples.next()).done);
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
  for (const warning of GRAPH_REPORTS.get(quantized)!.warnings) console.warn(`${OP}: ${warning}`);
  return quantized;
}
