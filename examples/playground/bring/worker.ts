// Opens a visitor's model, quantizes it and times it. The page ends the worker to stop that, or when it is done.
import * as tf from '@tensorflow/tfjs';
import {setWasmPaths} from '@tensorflow/tfjs-backend-wasm';
import 'tfjs-quant-ops';
import type {QuantizeProgress} from 'tfjs-quant-ops';
import 'tfjs-quant-ops/webgpu';
import {quantizeQuietly} from '../../../src/quantize/quantize_graph_model.js';
import {inputsOf} from '../../../src/samples/inputs.js';
import {saveToMemory} from '../../saving.js';
import {messageOf} from './files.js';
import {type Backend, BACKENDS, type Description, type QuantizeSettings, type Reply, type Request} from './messages.js';
import {type OpenModel, openModel} from './open_model.js';
import {readSamples} from './samples.js';
import {timeOn} from './time_backend.js';

const ACTIVITIES: Record<QuantizeProgress['stage'], string> = {
  calibrating: 'Calibrating',
  measuring: 'Measuring the error',
  ranking: 'Finding the layers that cost most',
  searching: 'Returning layers to float',
};

setWasmPaths('wasm/');

function reply(message: Reply): void {
  postMessage(message);
}

function checkOps({name, ops}: Description): void {
  const unknown = ops.filter(({supplier}) => supplier === 'nobody').map(({op}) => op);
  if (unknown.length > 0)
    throw new Error(`${name} has ops that neither TensorFlow.js nor this package has: ${unknown.join(', ')}.`);
}

async function quantize(source: OpenModel, settings: QuantizeSettings): Promise<void> {
  const inputs = inputsOf(source.model);
  const samples = await readSamples(settings, inputs);
  const onProgress = ({stage, done, total = samples?.count}: QuantizeProgress): void =>
    reply({type: 'progress', activity: ACTIVITIES[stage], share: total ? done / total : undefined});
  const options = {data: samples?.batches, maxError: samples && settings.maxError, onProgress};
  const {
    model: quantized,
    report,
    sample,
  } = await quantizeQuietly(source.model, options).catch(error => {
    const cause = messageOf(error).replace('quantizeGraphModel: ', '').replace('maxError', 'the error bound');
    throw new Error(`${source.description.name} was not quantized: ${cause}`, {cause: error});
  });
  const saved = [source.saved, await saveToMemory(quantized)];
  report.warnings.push(...(samples?.warnings ?? []));
  reply({type: 'quantized', report, artifacts: saved[1]});

  const backends = Object.keys(BACKENDS) as Backend[];
  for (const [i, backend] of backends.entries()) {
    reply({type: 'progress', activity: `Timing on ${BACKENDS[backend]}`, share: i / backends.length});
    reply({type: 'timed', backend, times: await timeOn(backend, saved, sample)});
  }
}

async function serve(request: Request): Promise<void> {
  if (!(await tf.setBackend('wasm'))) await tf.setBackend('cpu');
  const source = await openModel(request.model);
  reply({type: 'described', description: source.description});
  checkOps(source.description);
  if (request.quantize) await quantize(source, request.quantize);
}

addEventListener('message', ({data}: MessageEvent<Request>) =>
  serve(data).then(
    () => reply({type: 'done'}),
    error => reply({type: 'failed', message: messageOf(error)}),
  ),
);
