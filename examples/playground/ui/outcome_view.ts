import * as tf from '@tensorflow/tfjs';
import type {GraphLayerReport, GraphReport} from 'tfjs-quant-ops';
import {type Backend, BACKENDS, type Description, type Times} from '../bring/messages.js';
import {byId, element, formatBytes, formatMilliseconds, tableRow} from './dom.js';

function formatError(error: number): string {
  return `${(100 * error).toFixed(error < 0.1 ? 2 : 1)}%`;
}

function inPageWords(text: string): string {
  return text
    .replace('Set maxError', 'Choose an error bound')
    .replace('maxError', 'the error bound')
    .replace('Pass data', 'Add samples');
}

function remarkOn({judgedOn, isEstimate}: GraphReport['outputs'][number]): string {
  const where = judgedOn === 'parts' ? 'of its worst part' : judgedOn;
  return [isEstimate && 'an estimate', where].filter(Boolean).join(', ');
}

function methodOf({method, samples, layers}: GraphReport): string {
  const integer = `${layers.filter(({mode}) => mode !== 'float').length} of ${layers.length} layers multiply integers.`;
  if (method === 'trained') return `The model was trained with its ranges. ${integer}`;
  if (method === 'weights')
    return `With no samples only weights are quantized, and the error is an estimate from made-up inputs. ${integer}`;
  return `Calibrated on ${samples.calibrated} samples, with ${samples.keptOut} more kept out to measure the error. ${integer}`;
}

/** The scope that holds every layer, which would only fill the chart. */
function commonScope(names: string[]): string {
  let scope = names[0]?.replace(/[^/]*$/, '') ?? '';
  while (!names.every(name => name.startsWith(scope))) scope = scope.replace(/[^/]*\/$/, '');
  return scope;
}

function layerRow(layer: GraphLayerReport, largest: number, scope: string): HTMLElement {
  const {name, mode, error, floatReason, weightBits, inputBits} = layer;
  const bar = element('span', 'error-bar');
  bar.style.setProperty('--share', `${(100 * (error ?? 0)) / largest}%`);
  const bits = `${weightBits}-bit weights, ${inputBits}-bit input`;
  const note = floatReason ? `${mode}: ${inPageWords(floatReason)}` : mode === 'integer' ? bits : `${mode}: ${bits}`;
  const figure = element('span', 'error-figure', error === undefined ? '–' : formatError(error));
  return element(
    'li',
    mode,
    element('span', 'layer-name', name.slice(scope.length)),
    bar,
    figure,
    element('small', '', note),
  );
}

/** What quantizing gave: the comparison, each layer's error, and the download. */
export class OutcomeView {
  private readonly timeRows = new Map<Backend, HTMLElement>();
  private save?: () => void;

  constructor() {
    byId('download-result').addEventListener('click', () => this.save?.());
  }

  hide(): void {
    byId('outcome').hidden = byId('answer').hidden = true;
    this.save = undefined;
  }

  show(source: Description, report: GraphReport, artifacts: tf.io.ModelArtifacts): void {
    const {bytes, outputs, layers, warnings} = report;
    const share = `${Math.round((100 * bytes.after) / source.bytes)}% of the size`;
    for (const backend of Object.keys(BACKENDS) as Backend[])
      this.timeRows.set(backend, tableRow(BACKENDS[backend], '…', '…', ''));
    byId('comparison').replaceChildren(
      tableRow('Size', formatBytes(source.bytes), formatBytes(bytes.after), share),
      ...outputs.map(output =>
        tableRow(
          `Error of ${output.name}`,
          '0',
          output.error === undefined ? 'unknown' : formatError(output.error),
          remarkOn(output),
        ),
      ),
      ...this.timeRows.values(),
    );
    byId('method').textContent = methodOf(report);
    const isInteger = source.ops.some(({op}) => op === 'QuantOpsProgram');
    const notes = [
      ...(isInteger ? ['this model was quantized before, and its integer layers are not counted here'] : []),
      ...warnings,
    ];
    byId('warnings').replaceChildren(...notes.map(text => element('li', '', inPageWords(text))));
    const largest = layers.reduce((most, {error = 0}) => Math.max(most, error), 1e-9);
    const scope = commonScope(layers.map(({name}) => name));
    byId('layer-errors').replaceChildren(...layers.map(layer => layerRow(layer, largest, scope)));
    byId('outcome').hidden = false;

    const stem = source.name
      .replace(/\.\w+$/, '')
      .replace(/[^\w-]+/g, '_')
      .slice(0, 60);
    this.save = () => void tf.io.getSaveHandlers(`downloads://${stem}-int8`)[0].save!(artifacts);
  }

  showTimes(backend: Backend, times: Times, threads = 1): void {
    const row = this.timeRows.get(backend);
    this.timeRows.delete(backend);
    if (typeof times === 'string') return row?.replaceWith(tableRow(BACKENDS[backend], '–', '–', times));
    const [before, after] = times;
    const change =
      after <= before ? `${(before / after).toFixed(1)}× as fast` : `${(after / before).toFixed(1)}× the time`;
    const sharing = threads > 1 ? `, with int8 on ${threads} threads and float on one` : '';
    // A browser's clock may not tell a tiny model's time from 0.
    const isTold = before > 0 && after > 0;
    row?.replaceWith(tableRow(BACKENDS[backend], ...times.map(formatMilliseconds), isTold ? change + sharing : ''));
  }

  /** Marks the backends that the work did not get to. */
  finish(): void {
    for (const backend of [...this.timeRows.keys()]) this.showTimes(backend, 'not timed');
  }
}
