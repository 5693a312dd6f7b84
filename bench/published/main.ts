// Quantizes published models on the wasm backend. Names pick some; --all takes the whole package, with few samples.
import * as tf from '@tensorflow/tfjs';
import '@tensorflow/tfjs-backend-wasm';
import {parseArgs} from 'node:util';
import {quantizationReport, quantizeGraphModel} from 'tfjs-quant-ops';
import {fileSystem} from 'tfjs-quant-ops/node';
import {SquaredErrors} from '../../src/quantize/errors.js';
import {type Plain, plainOf, runModel} from '../../src/quantize/runner.js';
import {markdownLine} from '../measure.js';
import {milliseconds, quantile, timeInTurns} from '../turns.js';
import {PHOTOS, publishedModels, readPhotos, samplesFor} from './sources.js';

const CHOSEN = ['facemesh', 'blazeface', 'movenet-lightning', 'handlandmark-lite', 'selfie', 'emotion'];
const HEADER = [
  'model',
  'integer layers',
  'kB',
  'ms',
  'speed',
  'error: kept out',
  'other crops',
  'other photos',
  'seconds to quantize',
];

const options = {
  all: {type: 'boolean'},
  'max-error': {type: 'string', default: '0.05'},
  'no-data': {type: 'boolean'},
} as const;
const {values, positionals} = parseArgs({options, allowPositionals: true});
const maxError =
  values.all || values['no-data'] || values['max-error'] === 'none' ? undefined : Number(values['max-error']);

async function predict(model: tf.GraphModel, inputs: tf.Tensor[]): Promise<Plain[]> {
  const plains = await Promise.all(inputs.map(plainOf));
  return runModel(model, Object.fromEntries(model.inputs.map(({name}, i) => [name, plains[i]])));
}

/** Of the output that is furthest off. */
async function errorOn(samples: tf.Tensor[][], model: tf.GraphModel, source: tf.GraphModel): Promise<string> {
  const sums = new SquaredErrors();
  for (const sample of samples) sums.add(await predict(model, sample), await predict(source, sample));
  tf.dispose(samples);
  return Math.max(...sums.relative()).toFixed(3);
}

const [calibrating, other] = [readPhotos(PHOTOS.calibrating), readPhotos(PHOTOS.other)];

async function measure(name: string, path: string): Promise<string[]> {
  const source = await tf.loadGraphModel(fileSystem(path));
  const count = values.all ? 4 : 32;
  const samples = samplesFor(name, source, calibrating, count, 1);
  const start = performance.now();
  const int8 = await quantizeGraphModel(source, {data: values['no-data'] ? undefined : samples, maxError});
  const seconds = (performance.now() - start) / 1000;
  const {layers, outputs, bytes} = await quantizationReport(int8);
  const contenders = [int8, source].map(model => ({name, run: () => predict(model, samples[0])}));
  const times = await timeInTurns(contenders);
  const cells = [
    name,
    `${layers.filter(({mode}) => mode !== 'float').length} of ${layers.length}`,
    [bytes.before, bytes.after].map(each => Math.round(each / 1000)).join(' to '),
    [times[1], times[0]].map(milliseconds).join(' to '),
    `${quantile(
      times[1].map((time, round) => time / times[0][round]),
      0.5,
    ).toFixed(2)}x`,
    Math.max(...outputs.map(({error = NaN}) => error)).toFixed(3),
    await errorOn(samplesFor(name, source, calibrating, count, 2), int8, source),
    await errorOn(samplesFor(name, source, other, count, 3), int8, source),
    seconds.toFixed(0),
  ];
  tf.dispose(samples);
  for (const model of [int8, source]) model.dispose();
  return cells;
}

await tf.setBackend('wasm');
// The table has the errors that the warnings are about.
console.warn = () => {};
const models = publishedModels();
console.log([HEADER, HEADER.map(() => '---')].map(markdownLine).join('\n'));
for (const name of positionals.length > 0 ? positionals : values.all ? models.keys() : CHOSEN) {
  const cells = await measure(name, models.get(name) ?? name).catch((error: Error) => {
    process.exitCode = 1;
    return [name, `FAILED: ${error.stack}`];
  });
  console.log(markdownLine(cells));
}
