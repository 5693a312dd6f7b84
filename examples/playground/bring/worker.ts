// Opens a visitor's model, quantizes it and times it. The page ends the worker to stop that, or when it is done.
import * as tf from '@tensorflow/tfjs';
import {quantizationReport, quantizeGraphModel, type QuantizeProgress} from 'tfjs-quant-ops';
import 'tfjs-quant-ops/webgpu';
import {saveToMemory} from '../../saving.js';
import {setUpWasm} from '../wasm.js';
import {readerFor} from './answers.js';
import {callModel, type HostValues} from './execute.js';
import {isPicture, messageOf} from './files.js';
import {type Backend, BACKENDS, type Description, type QuantizeSettings, type Reply, type Request} from './messages.js';
import {outputsOf} from './metadata.js';
import {type OpenModel, openModel} from './open_model.js';
import {readSamples, sampleToTime, streamOf} from './samples.js';
import {timeOn} from './time_backend.js';

const ACTIVITIES: Record<QuantizeProgress['stage'], string> = {
  calibrating: 'Calibrating',
  measuring: 'Measuring the error',
  ranking: 'Finding the layers that cost most',
  searching: 'Giving layers more bits',
};

const PICTURE_WIDTH = 480;

function reply(message: Reply): void {
  postMessage(message);
}

function checkOps({name, ops}: Description): void {
  const unknown = ops.filter(({supplier}) => supplier === 'nobody').map(({op}) => op);
  if (unknown.length > 0)
    throw new Error(`${name} has ops that neither TensorFlow.js nor this package has: ${unknown.join(', ')}.`);
}

/** Both models' answers, if their outputs can be read. */
async function answer(file: File, sample: HostValues[], source: tf.GraphModel, result: tf.GraphModel): Promise<void> {
  const before = outputsOf(source, await callModel(source, sample));
  const read = readerFor(before);
  if (!read) return;
  const after = outputsOf(source, await callModel(result, sample));
  const picture = await createImageBitmap(file, {resizeWidth: PICTURE_WIDTH});
  reply({type: 'answered', name: file.name, picture, answers: [read(before), read(after)]});
}

async function quantize(source: OpenModel, settings: QuantizeSettings, threads: number): Promise<void> {
  const inputs = source.description.inputs;
  const samples = await readSamples(settings, inputs);
  const onProgress = ({stage, done, total = samples?.count}: QuantizeProgress): void =>
    reply({type: 'progress', activity: ACTIVITIES[stage], share: total ? done / total : undefined});
  const options = {data: samples && streamOf(samples), maxError: samples && settings.maxError, onProgress};
  const quantized = await quantizeGraphModel(source.model, options).catch(error => {
    const cause = messageOf(error).replace('quantizeGraphModel: ', '').replace('maxError', 'the error bound');
    throw new Error(`${source.description.name} was not quantized: ${cause}`, {cause: error});
  });
  const saved = [source.saved, await saveToMemory(quantized)];
  const report = await quantizationReport(quantized);
  reply({type: 'quantized', report, artifacts: saved[1]});

  const tensors = await sampleToTime(inputs, samples, report.samples.calibrated + report.samples.keptOut);
  const sample = tensors.map(tensor => ({values: tensor.dataSync(), shape: tensor.shape, dtype: tensor.dtype}));
  if (samples && isPicture(settings.samples[0])) await answer(settings.samples[0], sample, source.model, quantized);
  const backends = Object.keys(BACKENDS) as Backend[];
  for (const [i, backend] of backends.entries()) {
    reply({type: 'progress', activity: `Timing on ${BACKENDS[backend]}`, share: i / backends.length});
    const times = await timeOn(backend, saved, sample);
    reply({type: 'timed', backend, times, threads: backend === 'wasm' || backend === 'cpu' ? threads : 1});
  }
}

async function serve(request: Request): Promise<void> {
  const threads = await setUpWasm();
  if (!(await tf.setBackend('wasm'))) await tf.setBackend('cpu');
  const source = await openModel(request.model);
  reply({type: 'described', description: source.description});
  checkOps(source.description);
  if (request.quantize) await quantize(source, request.quantize, threads);
}

addEventListener('message', ({data}: MessageEvent<Request>) =>
  serve(data).then(
    () => reply({type: 'done'}),
    error => reply({type: 'failed', message: messageOf(error)}),
  ),
);
