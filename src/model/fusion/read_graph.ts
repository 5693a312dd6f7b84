import type {Graph} from '../graph.js';
import {moveOf} from '../moves.js';
import type {Node} from '../node.js';
import {arithmetic, ARITHMETIC_OPS} from './read_arithmetic.js';
import {bilinear, mean, wideAverage} from './read_averages.js';
import {dequantize, gather, quantize} from './read_edges.js';
import {WIDE_FUNCTION_OPS, wideFunction} from './read_functions.js';
import {type Meaning, need, NO_STEP, Reading} from './meanings.js';
import {moved} from './read_moves.js';
import {hybrid, product} from './read_products.js';
import {add, clip, requantize} from './read_stages.js';
import {wideChain} from './read_wide.js';

type Reader = (reading: Reading) => Meaning;

function quotient(reading: Reading): Meaning {
  return reading.node.inputs.some(ref => reading.meanings.has(ref)) ? wideFunction(reading) : mean(reading);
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
export function readGraph(graph: Graph, sorted: Node[]): Reading {
  const reading = new Reading(graph);
  for (const node of sorted) {
    reading.node = node;
    try {
      if (node.controls.length === 0) reading.meanings.set(node.name, meaningOf(reading));
    } catch (error) {
      if (error !== NO_STEP) throw error;
    }
  }
  return reading;
}
