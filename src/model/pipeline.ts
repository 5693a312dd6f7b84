// The order of the passes.
import {PROGRAM_OP} from '../../kernels/program/fields.js';
import type {Graph} from './graph.js';
import {foldClamps} from './passes/fold_clamps.js';
import {fusePrograms} from './passes/fuse_programs.js';
import {lowerAverages} from './passes/lower_averages.js';
import {lowerProducts} from './passes/lower_products.js';
import {tabulate} from './passes/tabulate.js';

/** Makes a graph with fake quantization integer, in TensorFlow's own ops. Sums are then rounded as integers are. */
export function lower(graph: Graph): void {
  foldClamps(graph);
  lowerProducts(graph);
  lowerAverages(graph);
  tabulate(graph);
}

/** Joins integer ops into programs, and changes no result. */
export function fuse(graph: Graph): void {
  tabulate(graph, {onlyQuantized: true});
  fusePrograms(graph);
}

/** The origins of the nodes that a fused graph still runs outside its programs. */
export function floatOrigins(graph: Graph): Set<string> {
  const working = [...graph.nodes.values()].filter(node => !node.is('Const', 'Placeholder', 'Identity', PROGRAM_OP));
  return new Set(working.map(({origin}) => origin));
}
