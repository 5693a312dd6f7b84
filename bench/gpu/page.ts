import * as tf from '@tensorflow/tfjs';
import '@tensorflow/tfjs-backend-webgpu';
import '../stock_kernels.js';
import 'tfjs-quant-ops/webgpu';
import {HEADER, measureAll} from '../measure.js';
import {gpuRows} from './rows.js';

function addLine(cells: string[], tag = 'td'): void {
  const line = document.querySelector('table')!.insertRow();
  line.append(...cells.map(text => Object.assign(document.createElement(tag), {textContent: text})));
}

function rendererName(): string {
  const gl = document.createElement('canvas').getContext('webgl2');
  const info = gl?.getExtension('WEBGL_debug_renderer_info');
  return info ? String(gl!.getParameter(info.UNMASKED_RENDERER_WEBGL)) : 'an unknown renderer';
}

/** Fills the page's table, and returns what it shows. */
export async function run(filter = ''): Promise<{renderer: string; lines: string[][]}> {
  const status = document.querySelector('output')!;
  const lines: string[][] = [];
  const missing: string[] = [];
  tf.env().set('WEBGL_CPU_FORWARD', false);
  tf.env().set('WEBGPU_CPU_FORWARD', false);
  addLine(HEADER, 'th');
  for (const backend of ['webgl', 'webgpu'] as const) {
    status.textContent = `Measuring ${backend}…`;
    if (!tf.findBackendFactory(backend) || !(await tf.setBackend(backend))) {
      missing.push(`This browser has no ${backend}.`);
      continue;
    }
    for await (const line of measureAll(gpuRows(backend), backend, new RegExp(filter, 'i'))) {
      lines.push(line);
      addLine(line);
    }
  }
  const renderer = [rendererName(), ...missing].join('. ');
  status.textContent = `Done, on ${renderer}`;
  return {renderer, lines};
}

const button = document.querySelector('button')!;
button.onclick = () => {
  button.disabled = true;
  void run();
};
