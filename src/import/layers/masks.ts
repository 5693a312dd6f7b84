// Follows masks through a layers model as tfjs's executor passes them.
import {layers} from '@tensorflow/tfjs-layers';
import type {Layer} from '../../layers/base.js';
import {knownClassOf} from '../../layers/known_classes.js';
import type {LayerGraph, Step, Value} from '../../layers/layer_graph.js';

/** Where a layer's mask comes from: its first input's mask, or its `computeMask`. */
export type MaskSource = 'passed' | 'computed';

export interface MaskPlan {
  /** In an order that has each mask before its readers. */
  steps: Step[];
  /** For the steps whose outputs have a mask. */
  sources: Map<Step, MaskSource>;
  /** The value whose mask a step is called with. */
  given: Map<Step, Value>;
}

const RECURRENT = /^(Quantized)?(RNN|SimpleRNN|GRU|LSTM|ConvLSTM2D|Bidirectional)$/;

function sourceOf(layer: Layer, masked: boolean[]): MaskSource | undefined {
  const className = knownClassOf(layer);
  if (!layer.supportsMasking || className === 'Dot') return undefined;
  if (layer.computeMask === layers.Layer.prototype.computeMask) return masked[0] ? 'passed' : undefined;
  if (RECURRENT.test(className))
    return masked[0] && (layer as Layer & {returnSequences: boolean}).returnSequences ? 'passed' : undefined;
  return masked.includes(true) || /^(|Masking|(Quantized)?Embedding)$/.test(className) ? 'computed' : undefined;
}

/** tfjs works towards each output in turn, and takes a layer's last input first. */
function inOrderOfExecution(outputs: Value[]): Value[] {
  const done = new Set<Value>();
  for (const pending = [...outputs].reverse(); pending.length > 0;) {
    const missing = pending[pending.length - 1].producer?.inputs.filter(input => !done.has(input)) ?? [];
    if (missing.length > 0) pending.push(...missing);
    else done.add(pending.pop()!);
  }
  return [...done];
}

export function planMasks({steps, outputs}: LayerGraph): MaskPlan {
  const sources = new Map<Step, MaskSource>();
  const given = new Map<Step, Value>();
  const hasMask = ({producer}: Value): boolean => producer !== undefined && sources.has(producer);
  const ordered = new Set<Step>();
  // The executor keeps one set of arguments, so a layer whose inputs have no mask gets the last one that it set.
  let current: Value | undefined;
  for (const {producer: step} of inOrderOfExecution(outputs)) {
    if (!step) continue;
    const masked = step.inputs.map(hasMask);
    if (masked.includes(true)) current = masked[0] ? step.inputs[0] : undefined;
    if (ordered.has(step)) continue;
    ordered.add(step);
    const source = sourceOf(step.layer, masked);
    if (current) given.set(step, current);
    if (source) sources.set(step, source);
  }
  return {steps: sources.size > 0 ? [...ordered] : steps, sources, given};
}
