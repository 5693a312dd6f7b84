import {existsSync, statSync} from 'node:fs';
import {join} from 'node:path';
import * as tf from '@tensorflow/tfjs';
import {Presets, SingleBar} from 'cli-progress';
import {readNumpy} from '../samples/files/numpy_file.js';
import {readPictures} from '../samples/files/picture_folder.js';
import {MODEL_FILE} from '../disk/write_model.js';
import {ConversionError, printable, refuse} from '../errors.js';
import type {Selection} from '../import/saved_model/source_model.js';
import {setThreadCount} from '../entries/root.js';
import {fromGraphModel} from '../model/artifacts.js';
import {OP, type QuantizeGraphOptions, type QuantizeProgress} from '../quantize/options.js';
import {quantizeQuietly} from '../quantize/quantize_graph_model.js';
import {medianTimes} from './timing.js';
import {type Input, inputsOf} from '../samples/inputs.js';
import type {SampleSource} from '../samples/files/sample_source.js';
import {checkDestination, save} from './convert.js';
import {describeQuantization} from './quantize_report.js';
import {loadModel} from './load_model.js';

export interface QuantizeOptions extends Selection {
  force?: boolean;
  data?: string;
  inputRange?: [number, number];
  maxError?: QuantizeGraphOptions['maxError'];
  skip?: string[];
  weightBits?: number;
  allLayers?: boolean;
  threads?: number;
}

/** The library's errors, in the command's words. */
function inOwnWords(error: unknown, path: string): never {
  const {message} = error as Error;
  if (error instanceof ConversionError) throw error;
  const own = new RegExp(`^(${OP}|fileSystem|toInt8Model): `);
  return refuse(
    printable(
      own.test(message)
        ? message.replace(own, '').replaceAll('maxError', '--max-error')
        : `tfjs cannot run ${path}: ${message}`,
    ),
  );
}

async function startBackend(): Promise<string[]> {
  const hasWasm = await import('@tensorflow/tfjs-backend-wasm').then(
    () => tf.setBackend('wasm'),
    () => false,
  );
  if (hasWasm) return [];
  await tf.setBackend('cpu');
  return [
    'float layers ran on the slow cpu backend. Install @tensorflow/tfjs-backend-wasm to quantize sooner, and for a fair time',
  ];
}

async function readData(path: string, inputs: Input[], range?: [number, number]): Promise<SampleSource> {
  if (!existsSync(path)) refuse(`${path} does not exist`);
  if (statSync(path).isDirectory()) return readPictures(path, inputs, range);
  if (!statSync(path).isFile()) refuse(`${path} is not a regular file`);
  if (range) refuse(`--input-range is for a folder of pictures. The values in ${path} are used as they are`);
  return readNumpy(path, inputs);
}

/** Where the output is no terminal, it prints a line now and then. */
function progressBar(count?: number): {show(progress: QuantizeProgress): void; stop(): void} {
  const format = '{stage} [{bar}] {value}/{total}';
  const bar = new SingleBar(
    {format, stream: process.stderr, clearOnComplete: true, noTTYOutput: true, notTTYSchedule: 10_000},
    Presets.legacy,
  );
  let isStarted = false;
  return {
    show({stage, done, total = count ?? done}) {
      if (total === 0) return;
      if (!isStarted) bar.start(total, done, {stage});
      isStarted = true;
      bar.setTotal(total);
      bar.update(done, {stage});
    },
    stop: () => bar.stop(),
  };
}

/** Quantizes a model on disk, and returns a report for the user. */
export async function quantize(sourcePath: string, directory: string, options: QuantizeOptions = {}): Promise<string> {
  const {force, data: dataPath, inputRange, maxError, skip, weightBits, allLayers, threads, ...selection} = options;
  checkDestination(directory, force);
  if (!dataPath && (maxError !== undefined || inputRange))
    refuse(`${inputRange ? '--input-range' : '--max-error'} needs --data`);
  const advice = await startBackend();
  const {model: source, warnings: caveats} = await loadModel(sourcePath, selection).catch(error =>
    inOwnWords(error, sourcePath),
  );
  const inputs = inputsOf(source);
  const data = dataPath ? await readData(dataPath, inputs, inputRange) : undefined;

  const threadCount = await setThreadCount(threads);
  const bar = progressBar(data?.count);
  const {
    model: quantized,
    report,
    sample,
  } = await quantizeQuietly(source, {
    data: data?.batches,
    maxError,
    skip,
    weightBits,
    onProgress: bar.show,
  })
    .catch(error => inOwnWords(error, sourcePath))
    .finally(bar.stop);
  // With no data, zeros may be no input that the model takes.
  const time = (models: tf.GraphModel[]): Promise<number[] | undefined> =>
    medianTimes(models, sample).catch(() => undefined);
  const threaded = threadCount > 1 ? await time([quantized]) : undefined;
  // Float layers run on one thread in Node, so the ratio is of one thread each.
  await setThreadCount(1);
  const times = await time([source, quantized]);
  const {shards} = save(await fromGraphModel(OP, quantized), directory, force);
  const warnings = [
    ...report.warnings.map(text => text.replace('maxError', '--max-error').replace('Pass data', 'Pass --data')),
    ...(data?.warnings ?? []),
    ...advice,
  ];
  return [
    describeQuantization(report, {
      times,
      threaded: threaded && {threads: threadCount, time: threaded[0]},
      backend: tf.getBackend(),
      allLayers,
    }),
    `Wrote ${join(directory, MODEL_FILE)} and ${shards} weight shard${shards === 1 ? '' : 's'}`,
    "Import 'tfjs-quant-ops' before loading the model.",
    ...caveats.map(printable),
    ...warnings.map(text => `Warning: ${printable(text)}`),
  ].join('\n');
}
