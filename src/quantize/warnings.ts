import {PROGRAM_OP} from '../../kernels/program/fields.js';
import {show} from '../../kernels/shared/checks.js';
import type {Outcome} from './methods.js';

/** With no bound, more than this gets a warning. */
const LARGE_ERROR = 0.1;

/** Lists the outputs whose errors pass their limits. */
function exceeding(errors: number[], names: string[], limitOf: (output: number) => number): string {
  const over = errors.flatMap((error, i) => (error > limitOf(i) ? `${show(names[i])} by ${error.toPrecision(2)}` : []));
  return over.join(', ');
}

function estimateWarnings({verdict, layers}: Outcome, names: string[]): string[] {
  if (!verdict)
    return [
      'nothing measured the error, since the model gave no finite result on made-up inputs. Pass data to measure it',
    ];
  const large = exceeding(verdict.errors, names, () => LARGE_ERROR);
  const widened = layers.filter(({weightBits = 0, inputBits = 0}) => Math.max(weightBits, inputBits) > 8).length;
  const advice = 'That is an estimate, from made-up inputs. Pass data to measure it';
  if (large) return [`quantizing changes ${large} (relative RMS). ${advice}`];
  const worst = Math.max(...verdict.errors).toPrecision(2);
  return widened > 0 ? [`${widened} layers got more than 8 bits, for an error of ${worst}. ${advice}`] : [];
}

function errorWarnings({verdict}: Outcome, names: string[], bounds?: number[]): string[] {
  if (!verdict) return [];
  const boundOf = (output: number): number => bounds?.[output] ?? Infinity;
  const large = exceeding(verdict.errors, names, i => (boundOf(i) < Infinity ? Infinity : LARGE_ERROR));
  const hidden = exceeding(verdict.sliceErrors, names, i => (boundOf(i) < Infinity ? 2 * boundOf(i) : LARGE_ERROR));
  return [
    ...(large ? [`quantizing changes ${large} (relative RMS). Set maxError to bound that`] : []),
    ...(hidden
      ? [`some values are far smaller than the rest of their output. Quantizing changes those of ${hidden}`]
      : []),
  ];
}

function layerWarnings({layers, graph, hasByteWeights}: Outcome): string[] {
  if (layers.some(({mode}) => mode !== 'float')) return [];
  if (layers.length > 0) return ["no layer is integer: the report gives each one's reason"];
  if ([...graph.nodes.values()].some(node => node.is(PROGRAM_OP)))
    return ["the model's convolutions and matrix products are integer already"];
  return hasByteWeights ? [] : ['no layer is integer: the model has no float convolution or matrix product'];
}

/** `names` and `bounds` are those of the outputs. */
export function warningsOf(outcome: Outcome, names: string[], bounds?: number[]): string[] {
  const isChanged = outcome.hasByteWeights || outcome.layers.length > 0;
  const estimates = isChanged ? estimateWarnings(outcome, names) : [];
  return [
    ...(outcome.method === 'weights' ? estimates : errorWarnings(outcome, names, bounds)),
    ...layerWarnings(outcome),
  ];
}
