import * as tf from '@tensorflow/tfjs';
import '@tensorflow/tfjs-backend-webgpu';
import '../stock_kernels.js';
import 'tfjs-quant-ops/webgpu';
import {HEADER, measureAll} from '../measure.js';
import {measureModel, MODEL_HEADER, type ServedModel} from './models.js';
import {gpuRows} from './rows.js';

export {firstPrediction} from './models.js';

export type GpuBackend = 'webgl' | 'webgpu';

function addLine(table: string, cells: string[], tag = 'td'): string[] {
  const line = document.querySelector<HTMLTableElement>(table)!.insertRow();
  line.append(...cells.map(text => Object.assign(document.createElement(tag), {textContent: text})));
  return cells;
}

function rendererName(): string {
  const gl = document.createElement('canvas').getContext('webgl2');
  const info = gl?.getExtension('WEBGL_debug_renderer_info');
  return info ? String(gl!.getParameter(info.UNMASKED_RENDERER_WEBGL)) : 'an unknown renderer';
}

export async function start(backend: GpuBackend): Promise<boolean> {
  tf.env().set('WEBGL_CPU_FORWARD', false);
  tf.env().set('WEBGPU_CPU_FORWARD', false);
  return Boolean(tf.findBackendFactory(backend)) && tf.setBackend(backend);
}

/** Adds the active backend's rows whose names match to the page's tables, and returns them. */
export async function measure(filter = ''): Promise<{models: string[][]; ops: string[][]}> {
  const backend = tf.getBackend() as GpuBackend;
  const pattern = new RegExp(filter, 'i');
  const models = [];
  const ops = [];
  for (const model of (await (await fetch('models.json')).json()) as ServedModel[])
    if (pattern.test(`${backend}: model ${model.name}`)) models.push(addLine('#models', await measureModel(model)));
  for await (const line of measureAll(gpuRows(backend), backend, pattern)) ops.push(addLine('#ops', line));
  return {models, ops};
}

async function measureBoth(): Promise<void> {
  const status = document.querySelector('output')!;
  const missing: string[] = [];
  addLine('#models', MODEL_HEADER, 'th');
  addLine('#ops', HEADER, 'th');
  for (const backend of ['webgl', 'webgpu'] as const) {
    status.textContent = `Measuring ${backend}…`;
    if (await start(backend)) await measure();
    else missing.push(`This browser has no ${backend}.`);
  }
  status.textContent = `Done, on ${[rendererName(), ...missing].join('. ')}`;
}

const button = document.querySelector('button')!;
button.onclick = () => {
  button.disabled = true;
  void measureBoth();
};
