import type {LayersModel} from '@tensorflow/tfjs-layers';
import {importLayers} from '../import/layers/import_layers.js';
import {describeClass} from '../layers/known_classes.js';
import {hasQuantizedMatrices} from '../layers/quantized_weights.js';
import {floatOrigins, fuse, lower} from '../model/pipeline.js';
import type {LayerGraph, Step, Value} from '../layers/layer_graph.js';
import {classify} from '../layers/layer_kinds.js';

function floatReason(step: Step, readsFloats: boolean, exact: Map<Value, string>): string {
  const {kind, reason} = classify(step);
  const ruinedByRounding = exact.get(step.outputs[0]);
  if (kind === 'float') return reason!;
  if (ruinedByRounding) return ruinedByRounding;
  if (hasQuantizedMatrices(step.layer)) return 'its weights are quantized, and it computes in float';
  if (kind === 'kernel' || kind === 'weights') return 'it was skipped';
  if (kind !== 'mixing' && kind !== 'relu' && readsFloats) return 'its input is float';
  if (kind === 'relu') return 'no integer layer reads its output';
  const isQuantized = step.outputs[0].consumers.some(next => classify(next).kind === 'quantizer');
  return kind === 'mixing' && !isQuantized
    ? 'it was skipped'
    : `${describeClass(step.layer)} is exported in float, on dequantized values`;
}

/** Why the export runs steps in float. It makes the export's graph, and sees which layers are left in it. */
export async function floatReasons(
  model: LayersModel,
  layers: LayerGraph,
  exact: Map<Value, string>,
): Promise<Map<Step, string>> {
  const {graph} = await importLayers(model, layers);
  lower(graph);
  fuse(graph);
  const names = floatOrigins(graph);
  const onGrid = new Set<Value>();
  const reasons = new Map<Step, string>();
  for (const step of layers.steps) {
    const {kind} = classify(step);
    const readsFloats = !step.inputs.every(value => onGrid.has(value));
    if (kind === 'quantizer' || (kind === 'moving' && !readsFloats)) onGrid.add(step.outputs[0]);
    if (names.has(step.layer.name) && kind !== 'quantizer') reasons.set(step, floatReason(step, readsFloats, exact));
  }
  return reasons;
}
