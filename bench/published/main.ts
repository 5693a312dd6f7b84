// Quantizes published models on the wasm backend. Names pick some; --all takes the whole package, with few samples.
import * as tf from '@tensorflow/tfjs';
import '@tensorflow/tfjs-backend-wasm';
import {parseArgs} from 'node:util';
import {quantizationReport, quantizeGraphModel} from 'tfjs-quant-ops';
import {relativeError, type Squares, squaresOf} from '../../src/quantize/measuring/squared_errors.js';
import {runModel} from '../../src/samples/run_model.js';
import {type Plain, plainOf} from '../../src/samples/plain.js';
import {markdownLine} from '../measure.js';
import {quantile, timeInTurns} from '../turns.js';
import {speedsOnGpus} from './on_gpus.js';
import {CHOSEN, loadSource, PHOTOS, publishedModels, readPhotos, samplesFor} from './sources.js';

/** With jumpy outputs the search can end far apart on two sets of samples, so each figure is the median of several. */
const DRAWS = 3;

/** Each figure, and its decimals. */
const COLUMNS = {
  layers: 0,
  'integer layers': 0,
  'wide layers': 0,
  'kB after': 0,
  'over float32': 2,
  'ms before': 2,
  'ms after': 2,
  speed: 2,
  'error: kept out': 3,
  'other crops': 3,
  'other photos': 3,
  'seconds to quantize': 0,
  'speed: WebGL': 2,
  WebGPU: 2,
};
type Figures = Record<keyof typeof COLUMNS, number>;

const options = {
  all: {type: 'boolean'},
  'max-error': {type: 'string', default: '0.03'},
  gpu: {type: 'boolean'},
  faces: {type: 'boolean'},
  draws: {type: 'string', default: String(DRAWS)},
  'no-data': {type: 'boolean'},
} as const;
const {values, positionals} = parseArgs({options, allowPositionals: true});
const maxError =
  values.all || values['no-data'] || values['max-error'] === 'none' ? undefined : Number(values['max-error']);

const columns = Object.entries(COLUMNS).filter(([column]) => values.gpu || !column.includes('WebG'));

async function predict(model: tf.GraphModel, inputs: tf.Tensor[]): Promise<Plain[]> {
  const plains = await Promise.all(inputs.map(plainOf));
  return runModel(model, Object.fromEntries(model.inputs.map(({name}, i) => [name, plains[i]])));
}

/** Of the output that is furthest off. */
async function errorOn(samples: tf.Tensor[][], model: tf.GraphModel, source: tf.GraphModel): Promise<number> {
  const squares = source.outputNodes.map((): Squares[] => []);
  for (const sample of samples) {
    const actual = await predict(model, sample);
    const expected = await predict(source, sample);
    squares.forEach((own, i) => own.push(squaresOf(actual[i], expected[i])));
  }
  tf.dispose(samples);
  return Math.max(...squares.map(relativeError));
}

function float32BytesOf({weights}: tf.GraphModel): number {
  return Object.values(weights).reduce((sum, [{size}]) => sum + 4 * size, 0);
}

const calibrating = await readPhotos(PHOTOS.calibrating);
const other = await readPhotos(PHOTOS.other);

async function measure(name: string, draw: number): Promise<Figures> {
  const source = await loadSource(name);
  const count = values.all ? 4 : 32;
  const samples = samplesFor(name, source, calibrating, count, 3 * draw + 1, values.faces);
  const start = performance.now();
  const int8 = await quantizeGraphModel(source, {data: values['no-data'] ? undefined : samples, maxError});
  const seconds = (performance.now() - start) / 1000;
  const {layers, outputs, bytes} = await quantizationReport(int8);
  const contenders = [int8, source].map(model => ({name, run: () => predict(model, samples[0])}));
  const times = await timeInTurns(contenders);
  const ratios = times[1].map((time, round) => time / times[0][round]);
  const [webgl = NaN, webgpu = NaN] = values.gpu ? await speedsOnGpus(int8, source) : [];
  const figures = {
    layers: layers.length,
    'integer layers': layers.filter(({mode}) => mode !== 'float').length,
    'wide layers': layers.filter(({weightBits = 0, inputBits = 0}) => Math.max(weightBits, inputBits) > 8).length,
    'kB after': bytes.after / 1000,
    'over float32': bytes.after / float32BytesOf(source),
    'ms before': quantile(times[1], 0.5),
    'ms after': quantile(times[0], 0.5),
    speed: quantile(ratios, 0.5),
    'error: kept out': Math.max(...outputs.map(({error = NaN}) => error)),
    'other crops': await errorOn(
      samplesFor(name, source, calibrating, count, 3 * draw + 2, values.faces),
      int8,
      source,
    ),
    'other photos': await errorOn(samplesFor(name, source, other, count, 3 * draw + 3, values.faces), int8, source),
    'seconds to quantize': seconds,
    'speed: WebGL': webgl,
    WebGPU: webgpu,
  };
  tf.dispose(samples);
  for (const model of [int8, source]) model.dispose();
  return figures;
}

/** Each figure's median, with its range where the draws differ. */
async function rowOf(name: string): Promise<string[]> {
  const draws: Figures[] = [];
  for (let draw = 0; draw < (values.all ? 1 : Number(values.draws)); draw++) draws.push(await measure(name, draw));
  const cells = columns.map(([column, decimals]) => {
    const own = draws.map(figures => figures[column as keyof Figures]);
    const [least, median, most] = [0, 0.5, 1].map(share => quantile(own, share).toFixed(decimals));
    return least === most ? median : `${median} (${least}-${most})`;
  });
  return [name, ...cells];
}

await tf.setBackend('wasm');
// The table has the errors that the warnings are about.
console.warn = () => {};
const header = ['model', ...columns.map(([column]) => column)];
console.log([header, header.map(() => '---')].map(markdownLine).join('\n'));
for (const name of positionals.length > 0 ? positionals : values.all ? publishedModels().keys() : CHOSEN) {
  const cells = await rowOf(name).catch((error: Error) => {
    process.exitCode = 1;
    return [name, `FAILED: ${error.stack}`];
  });
  console.log(markdownLine(cells));
}
