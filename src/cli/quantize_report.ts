import {printable} from '../import/errors.js';
import type {GraphReport} from '../quantize/report.js';

function methodOf({method, samples}: GraphReport): string {
  if (method === 'trained') return 'Took the ranges that the model was trained with';
  if (method === 'weights')
    return 'Quantized weights alone. With --data, activations become integers too, which is faster';
  return `Calibrated on ${samples.calibrated} samples, and kept ${samples.keptOut} out to measure on`;
}

function percent(error?: number): string {
  return (error === undefined ? '' : `${(100 * error).toFixed(2)}%`).padStart(8);
}

export function describeQuantization(report: GraphReport, times: number[] | undefined, backend: string): string {
  const {layers, outputs, bytes} = report;
  const measured = outputs.filter(({error}) => error !== undefined);
  const [before, after] = [bytes.before, bytes.after].map(count => count.toLocaleString('en-US'));
  return [
    methodOf(report),
    `Layers, with the error of their own rounding:`,
    ...layers.map(
      ({name, mode, error, floatReason}) =>
        `  ${mode.padEnd(7)}${percent(error)}  ${printable(name)}${floatReason ? `: ${floatReason.replace('maxError', '--max-error')}` : ''}`,
    ),
    ...(measured.length > 0 ? ['Outputs, with their relative RMS error:'] : []),
    ...measured.map(({name, error}) => `  ${percent(error)}  ${printable(name)}`),
    `Bytes: ${before} before, ${after} after`,
    ...(times ? [`Time on ${backend}: ${times[0].toPrecision(3)} ms before, ${times[1].toPrecision(3)} ms after`] : []),
  ].join('\n');
}
