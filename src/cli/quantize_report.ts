import {printable} from '../errors.js';
import type {GraphLayerReport, GraphReport} from '../quantize/report.js';

const LAYERS_SHOWN = 5;
const COLUMNS = "the bits of its weights and input, and its own rounding's error";

const JUDGED_ON = {parts: ', its worst part', 'before a choice': ', before its choice'};

export interface ReportSettings {
  /** Of one call, in ms, before and after. */
  times?: number[];
  backend: string;
  allLayers?: boolean;
  /** The result's time on more threads than one. */
  threaded?: {threads: number; time: number};
}

function percent(share: number): string {
  return `${(100 * share).toFixed(2)}%`;
}

function sizeLine({bytes: {before, after}}: GraphReport): string {
  const count = (bytes: number): string => bytes.toLocaleString('en-US');
  return `Size:  ${count(before)} bytes before, ${count(after)} after (${Math.round((100 * after) / before)}%)`;
}

function speedLine({times, threaded, backend}: ReportSettings): string {
  if (!times) return 'Speed: not measured';
  const [before, after] = times;
  const ratio = (before / after).toFixed(2);
  const shared = threaded ? `, or ${threaded.time.toPrecision(3)} ms on ${threaded.threads} threads` : '';
  return `Speed: ${before.toPrecision(3)} ms before, ${after.toPrecision(3)} ms after (${ratio}x)${shared}, on ${backend}`;
}

function errorLines({outputs}: GraphReport): string[] {
  const measured = outputs.flatMap(({name, error, judgedOn}) =>
    error === undefined ? [] : `${percent(error)} in ${printable(name)}${judgedOn ? JUDGED_ON[judgedOn] : ''}`,
  );
  if (measured.length === 0) return ['Error: not measured. That takes --data, with at least 2 samples'];
  const note = outputs[0].isEstimate ? 'relative RMS; an estimate, from made-up inputs' : 'relative RMS';
  return measured.map((text, i) => (i === 0 ? `Error: ${text} (${note})` : `       ${text}`));
}

function methodLine({method, samples}: GraphReport): string {
  if (method === 'trained') return 'Took the ranges that the model was trained with';
  if (method === 'weights')
    return 'Quantized weights alone. With --data, activations become integers too, which is faster';
  return `Calibrated on ${samples.calibrated} samples, and kept ${samples.keptOut} out to measure on`;
}

function layerLine({name, mode, error, floatReason, weightBits, inputBits}: GraphLayerReport): string {
  const reason = floatReason ? `: ${floatReason.replace('maxError', '--max-error')}` : '';
  const bits = weightBits ? `${weightBits}x${inputBits}` : '';
  return `  ${mode.padEnd(7)}${bits.padStart(6)}${(error === undefined ? '' : percent(error)).padStart(8)}  ${printable(name)}${reason}`;
}

function bitsLines(layers: GraphLayerReport[]): string[] {
  const bits = layers.flatMap(({weightBits}) => weightBits ?? []).sort((a, b) => a - b);
  if (bits.length === 0) return [];
  const range = [...new Set([bits[0], bits[bits.length - 1]])].join(' to ');
  const wide = layers.filter(({inputBits = 0}) => inputBits > 8).length;
  return [`Bits: ${range} for weights. ${wide} of ${bits.length} layers read more than 8`];
}

function layerLines({layers}: GraphReport, {allLayers}: ReportSettings): string[] {
  if (layers.length === 0) return [];
  const counts = ['integer', 'hybrid', 'float'].map(
    mode => `${layers.filter(layer => layer.mode === mode).length} ${mode}`,
  );
  const title = `Layers: ${counts.join(', ')}`;
  const summary = [...bitsLines(layers), title];
  if (allLayers) return [...summary, `Each, with ${COLUMNS}:`, ...layers.map(layerLine)];
  const costliest = layers
    .filter(({error}) => error !== undefined)
    .sort((a, b) => b.error! - a.error!)
    .slice(0, LAYERS_SHOWN);
  const rest =
    costliest.length < layers.length ? [`--all-layers lists all ${layers.length}, and why any stays float`] : [];
  const heading = costliest.length > 0 ? [`Those that cost most, with ${COLUMNS}:`] : [];
  return [...summary, ...heading, ...costliest.map(layerLine), ...rest];
}

export function describeQuantization(report: GraphReport, settings: ReportSettings): string {
  const results = [sizeLine(report), speedLine(settings), ...errorLines(report)];
  return [...results, '', methodLine(report), ...layerLines(report, settings), ''].join('\n');
}
