// The order of the passes.
import {PROGRAM_OP} from '../../kernels/program/fields.js';
import type {Graph} from './graph.js';
import {nodeNameOf} from './node.js';
import {dropIdentities} from './passes/drop_identities.js';
import {findPrelus} from './passes/find_prelus.js';
import {findResizes} from './passes/find_resizes.js';
import {foldClamps} from './passes/fold_clamps.js';
import {foldConstants} from './passes/fold_constants.js';
import {foldScalings} from './passes/fold_scalings.js';
import {fuseFloats} from './passes/fuse_floats.js';
import {fusePrograms} from './passes/fuse_programs.js';
import {joinDilated} from './passes/join_dilated.js';
import {lowerAverages} from './passes/lower_averages.js';
import {lowerProducts} from './passes/lower_products.js';
import {markWideEdges, markWideProducts} from './passes/mark_wide.js';
import {mendStockOps} from './passes/mend_stock_ops.js';
import {mergeClamps} from './passes/merge_clamps.js';
import {packConstants} from './passes/pack_constants.js';
import {shareConstants} from './passes/share_constants.js';
import {sinkTransposes} from './passes/sink_transposes.js';
import {splitFused} from './passes/split_fused.js';
import {tabulate} from './passes/tabulate.js';

/** Gives each float layer one spelling. A folded constant may take `growth` times the bytes that it is made from. */
export function simplify(graph: Graph, growth: number): void {
  dropIdentities(graph);
  findResizes(graph);
  shareConstants(graph);
  foldConstants(graph, growth);
  for (const pass of [splitFused, joinDilated, sinkTransposes, dropIdentities, mergeClamps, findPrelus]) pass(graph);
}

/** Folds batch normalization, and joins each float layer into one of tfjs's fused ops. */
export function fuseFloatLayers(graph: Graph): void {
  foldScalings(graph);
  fuseFloats(graph);
}

const QUANTIZER = /^(FakeQuant|Uniform|QuantizeAndDequantize|QuantizeV2|QuantOps)/;

/**
 * Makes a graph faster without quantizing it. What feeds a quantizer stays as it is, since a change in
 * the last bit of a float can move its level.
 */
export function optimize(graph: Graph): void {
  mendStockOps(graph);
  const {pinned, nodes} = graph;
  const mayChange = (op: string): boolean => graph.takesFloatSteps && (op.endsWith('Hybrid') || op === PROGRAM_OP);
  for (const {name, op} of nodes.values()) if (QUANTIZER.test(op) && !mayChange(op)) pinned.add(name);
  for (const name of pinned) for (const ref of nodes.get(name)?.inputs ?? []) pinned.add(nodeNameOf(ref));
  simplify(graph, 2);
  fuseFloatLayers(graph);
  pinned.clear();
  fuse(graph);
}

/** Makes a graph with fake quantization integer, in TensorFlow's own ops. Sums are then rounded as integers are. */
export function lower(graph: Graph): void {
  foldClamps(graph);
  markWideProducts(graph);
  lowerProducts(graph);
  lowerAverages(graph);
  tabulate(graph);
  markWideEdges(graph);
}

/** Joins integer ops into programs and packs narrow weights. It changes no result, but for what lowering marked as wide. */
export function fuse(graph: Graph): void {
  tabulate(graph, {onlyQuantized: true});
  fusePrograms(graph);
  packConstants(graph);
}

/** The origins of the nodes that a fused graph still runs outside its programs. */
export function floatOrigins(graph: Graph): Set<string> {
  const working = [...graph.nodes.values()].filter(node => !node.is('Const', 'Placeholder', 'Identity', PROGRAM_OP));
  return new Set(working.map(({origin}) => origin));
}
