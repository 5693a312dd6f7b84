import {moveOf} from '../moves.js';
import type {Node} from '../node.js';
import {arithmetic, ARITHMETIC_OPS} from './read_arithmetic.js';
import {bilinear, mean, wideAverage} from './read_averages.js';
import {dequantize, gather, quantize} from './read_edges.js';
import {WIDE_FUNCTION_OPS, wideFunction} from './read_functions.js';
import {attempt, type Item, type Meaning, need, type Reading, type Terms} from './meanings.js';
import {floatMeaning} from './read_floats.js';
import {moved} from './read_moves.js';
import {hybrid, product} from './read_products.js';
import {add, clip, requantize} from './read_stages.js';
import {wideChain} from './read_wide.js';
import {finished} from './terms.js';

type Reader = (reading: Reading) => Meaning;

function quotient(reading: Reading): Meaning {
  return attempt(() => mean(reading)) ?? wideFunction(reading);
}

/** With the moves, these are the ops that can run as integers. */
const READERS = new Map<string, Reader>([
  ...ARITHMETIC_OPS.map((op): [string, Reader] => [op, arithmetic]),
  ...WIDE_FUNCTION_OPS.map((op): [string, Reader] => [op, wideFunction]),
  ...Object.entries({
    UniformQuantize: quantize,
    UniformDequantize: dequantize,
    UniformRequantize: requantize,
    UniformQuantizedClipByValue: clip,
    UniformQuantizedAdd: add,
    UniformQuantizedDot: product,
    UniformQuantizedConvolution: product,
    UniformQuantizedDotHybrid: hybrid,
    UniformQuantizedConvolutionHybrid: hybrid,
    GatherV2: gather,
    RealDiv: quotient,
    Mean: wideAverage,
    AvgPool: wideAverage,
    ResizeBilinear: wideAverage,
    Round: bilinear,
  }),
]);

function meaningOf(reading: Reading): Meaning {
  const {graph, node, meanings} = reading;
  const chain = wideChain(reading);
  if (chain) return chain;
  const reader = READERS.get(node.op);
  return reader ? reader(reading) : moved(reading, need(meanings.has(node.inputs[0]) && moveOf(graph, node)));
}

/** Gives a meaning to each of the sorted nodes that can have one. */
export function readNodes(reading: Reading, sorted: Node[]): Reading {
  for (const node of sorted) {
    if (node.controls.length > 0 || node.is('Const')) continue;
    reading.node = node;
    const {takesFloats} = reading;
    const meaning = attempt(() => meaningOf(reading)) ?? (takesFloats && attempt(() => floatMeaning(reading)));
    const item =
      takesFloats && meaning && meaning.kind === 'terms' && (meaning.item ?? finishedTerms(reading, meaning));
    if (meaning) reading.meanings.set(node.name, item ? {...(meaning as Terms), item} : meaning);
  }
  return reading;
}

/** Arithmetic on constants alone has no step, since a program reads something. */
function finishedTerms(reading: Reading, terms: Terms): Item | undefined {
  return terms.inputs.length > 0 ? attempt(() => finished(reading, terms)) : undefined;
}
